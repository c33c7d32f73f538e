"""An ensemble of LSTM networks that share nothing but their matrix multiplications.

`torch.nn.LSTM` has no recurrent dropout, and small networks run one by one spend their time on
overhead, so the cell is written out. Every tensor's first axis is the member.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from epi_pipeline.settings.counterfactual import Activation, CounterfactualOptions

ACTIVATIONS: dict[Activation, Callable[[Tensor], Tensor]] = {
    "sigmoid": torch.sigmoid,
    "tanh": torch.tanh,
    "relu": torch.relu,
    "linear": lambda values: values,
}

# The tanh scaling leaves every value within about 0.02 of a half, which no network resolves in
# a few hundred steps. The inputs are magnified about that point, and the output shrunk alike.
_TANH_ZOOM = 50
_MINUS_ONE, _MINUS_TWO = torch.tensor(-1.0), torch.tensor(-2.0)


@dataclass(frozen=True)
class Masks:
    """Each layer's dropout masks, by member and window.

    The first layer's input mask has a value per day. The others have a value per unit, and hold
    for all the days of a window (Gal and Ghahramani, 2016).
    """

    inputs: list[Tensor]
    states: list[Tensor]


def draw_masks(
    options: CounterfactualOptions,
    members: int,
    windows: int,
    rng: np.random.Generator,
    device: torch.device | None = None,
) -> Masks:
    def draw(rate: float, width: int) -> Tensor:
        kept = rng.random((members, windows, width), dtype=np.float32) >= rate
        return torch.as_tensor(kept * np.float32(1 / (1 - rate)), device=device)

    widths = [options.window_days] + [options.units] * (options.layers - 1)
    return Masks(
        inputs=[draw(options.dropout, width) for width in widths],
        states=[draw(options.recurrent_dropout, options.units) for _ in widths],
    )


class Layer(nn.Module):
    """One LSTM layer of each member. The gates are in the order input, forget, output, cell."""

    def __init__(self, members: int, inputs: int, units: int) -> None:
        super().__init__()
        self.from_input = nn.Parameter(torch.zeros(members, inputs, 4 * units))
        self.from_state = nn.Parameter(torch.zeros(members, units, 4 * units))
        self.bias = nn.Parameter(torch.zeros(members, 1, 4 * units))

    def forward(self, days: list[Tensor], state_mask: Tensor | None) -> list[Tensor]:
        """The state after each day, from inputs by member, window and feature."""
        states: list[Tensor] = []
        memory = None
        for inputs in days:
            gates = torch.baddbmm(self.bias, inputs, self.from_input)
            if states:
                state = states[-1] if state_mask is None else states[-1] * state_mask
                gates = gates.baddbmm_(state, self.from_state)
            # tanh(x) = 2 sigmoid(2x) - 1, and on a CPU the sigmoid is several times faster. The
            # cell gate's weights and the memory are therefore kept at twice their usual value.
            write, keep, read, cell = gates.sigmoid_().chunk(4, dim=-1)
            written = write * torch.add(_MINUS_TWO, cell, alpha=4)
            memory = written if memory is None else written.addcmul_(keep, memory)
            states.append(read * torch.add(_MINUS_ONE, memory.sigmoid(), alpha=2))
        return states


class Ensemble(nn.Module):
    """Predicts the next scaled count from a window of them, or of so many `features` a step."""

    def __init__(self, members: int, options: CounterfactualOptions, features: int = 1) -> None:
        super().__init__()
        self.members, self.options, self.features = members, options, features
        widths = [features] + [options.units] * (options.layers - 1)
        self.layers = nn.ModuleList(Layer(members, width, options.units) for width in widths)
        self.head = nn.Parameter(torch.zeros(members, options.units, 1))
        self.head_bias = nn.Parameter(torch.zeros(members, 1))
        self.register_buffer("mean", torch.zeros(1))

    def forward(self, windows: Tensor, masks: Masks | None = None) -> Tensor:
        """From member, window and day to member and window. No masks means no dropout."""
        zoom = _TANH_ZOOM if self.options.scaling == "tanh" else 1
        if masks:
            # A dropped day reads as the mean. Were it zero, as in Keras, the network would learn
            # to make up for lost counts, and predict too few once dropout is off.
            kept = masks.inputs[0].repeat_interleave(self.features, dim=-1)
            windows = self.mean + (windows - self.mean) * kept
        if zoom > 1:
            windows = (windows - 0.5) * zoom
        days = list(windows.split(self.features, dim=-1))
        for depth, layer in enumerate(self.layers):
            if masks and depth:
                days = [inputs * masks.inputs[depth] for inputs in days]
            days = layer(days, masks.states[depth] if masks else None)
        output = torch.bmm(days[-1], self.head).squeeze(-1) + self.head_bias
        return ACTIVATIONS[self.options.output_activation](output / zoom)

    @torch.no_grad()
    def initialise(self, mean: float, generator: torch.Generator) -> None:
        """Keras's starting weights: Glorot, orthogonal for the state, and open forget gates."""

        def glorot(weights: Tensor) -> None:
            limit = math.sqrt(6 / sum(weights.shape[1:]))
            weights.uniform_(-limit, limit, generator=generator)

        units = self.options.units
        for layer in self.layers:
            glorot(layer.from_input)
            for member in layer.from_state:
                nn.init.orthogonal_(member, generator=generator)
            layer.bias[..., units : 2 * units] = 1
            layer.from_input[..., 3 * units :] *= 2
            layer.from_state[..., 3 * units :] *= 2
        glorot(self.head)
        self.mean.fill_(mean)
        if self.options.output_activation == "relu":
            # A ReLU that starts below zero has no gradient, and never learns.
            self.head_bias.fill_(mean)

    def weights(self) -> dict[str, NDArray[Any]]:
        return {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}

    def load(self, weights: Mapping[str, NDArray[Any]]) -> None:
        self.load_state_dict({name: torch.tensor(weights[name]) for name in self.state_dict()})
