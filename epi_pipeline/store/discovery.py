"""Finding what a package's modules declare, so that adding a module is all it takes."""

import importlib
import pkgutil
from types import ModuleType
from typing import TypeVar

Declared = TypeVar("Declared")


def declared_in(package: ModuleType, kind: type[Declared]) -> list[Declared]:
    """Each object of that class at the top of the package's modules, once."""
    found: dict[int, Declared] = {}
    for info in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{info.name}")
        found |= {id(value): value for value in vars(module).values() if isinstance(value, kind)}
    return list(found.values())
