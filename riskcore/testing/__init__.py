"""For a plugin's own tests: the conformance kit, and registries that forget.

Each name is imported on first use, because every pytest run imports this package for its fixture.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from riskcore.testing.isolation import isolated_registries

__all__ = ["Checks", "Failure", "Probe", "check", "isolated_registries"]

if TYPE_CHECKING:
    from riskcore.testing.checks import Checks, Probe
    from riskcore.testing.comparisons import Failure
    from riskcore.testing.kit import check
else:
    _HOMES = {"Checks": "checks", "Failure": "comparisons", "Probe": "checks", "check": "kit"}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'riskcore.testing' has no attribute {name!r}")
        return getattr(import_module(f"riskcore.testing.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
