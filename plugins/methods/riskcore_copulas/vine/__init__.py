"""The regular vine: its selection, its fitted form and its JSON."""

from riskcore_copulas.vine.model import Vine

__all__ = ["Vine"]
