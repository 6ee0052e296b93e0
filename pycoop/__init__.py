"""Sparse models with sign-coherent groups: the cooperative Lasso and its relatives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Loaded on first use, so that `import pycoop` and `pycoop --help` stay quick.
_HOMES = {
    "fit_path": "solver.path",
    "Path": "solver.problem",
}
__all__ = ["Path", "fit_path"]

if TYPE_CHECKING:
    from pycoop.solver.path import fit_path
    from pycoop.solver.problem import Path


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pycoop' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"pycoop.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
