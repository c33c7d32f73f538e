"""What a training yields, as plain arrays, and the key under which it can be kept."""

import hashlib
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from epi_pipeline.methods.counterfactual.scaling import Floats
from epi_pipeline.settings.counterfactual import CounterfactualOptions

# The weights by name, with `held_out` (member, window) and the losses (member, epoch).
Checkpoint = dict[str, NDArray[Any]]

# Raise this when the same counts and options train to other weights.
REVISION = 1

# Options that act only after training. `members` is in the key as the ensemble's own size.
_NOT_TRAINING = {
    "preset",
    "members",
    "simulations",
    "placebos",
    "placebo_members",
    "placebo_spacing_days",
    "min_history_days",
    "max_fit_error",
}


class Checkpoints(Protocol):
    """Somewhere to keep trained networks. A dict will do."""

    def get(self, key: str, /) -> Checkpoint | None: ...

    def __setitem__(self, key: str, checkpoint: Checkpoint, /) -> None: ...


def networks_installed() -> bool:
    try:
        return all(find_spec(name) for name in ("torch", "lightning"))
    except ImportError:
        return False


def checkpoint_key(history: Floats, members: int, options: CounterfactualOptions, seed: int) -> str:
    """A digest of everything that decides the weights."""
    recipe = options.model_dump_json(exclude=_NOT_TRAINING)
    digest = hashlib.sha256(repr((REVISION, version("torch"), recipe, members, seed)).encode())
    digest.update(np.ascontiguousarray(history, dtype="<f8").tobytes())
    return digest.hexdigest()
