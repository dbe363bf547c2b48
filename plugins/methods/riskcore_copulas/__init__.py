"""Copula families, their goodness-of-fit tests, and vines."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Vine"]

if TYPE_CHECKING:
    from riskcore_copulas.vine import Vine
else:
    # Loading one family imports this package, and should not pay for the vine's modules.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'riskcore_copulas' has no attribute {name!r}")
        return import_module("riskcore_copulas.vine").Vine
