"""Forecast Value at Risk and Expected Shortfall, and find out whether a forecast can be trusted.

Each name is imported on first use, so that ``import riskcore`` loads no numerical library.
The stub beside this file lists the names and their modules.
"""

import re
from importlib import import_module
from pathlib import Path

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {
    name: module
    for module, names in re.findall(r"^from (\S+) import (\([^)]*\)|.*)", _STUB, re.MULTILINE)
    for name in re.findall(r" as (\w+)", names)
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("riskcore")
    if name == "testing":
        return import_module("riskcore.testing")
    if name not in _HOMES:
        raise AttributeError(f"module 'riskcore' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
