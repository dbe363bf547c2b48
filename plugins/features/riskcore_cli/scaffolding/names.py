"""One name serves as a plugin's method, module and distribution, so it must suit all three."""

import builtins
import keyword
import re
import sys
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

from riskcore.errors import InputError
from riskcore.registry.kinds import catalogue

_LONGEST = 40
_RESERVED = {
    **dict.fromkeys(("all", "standard"), "stands for a set of methods on the command line"),
    **dict.fromkeys(("true", "false", "none"), "reads as a value in a spec"),
    **dict.fromkeys(("editables", "hatchling", "pip", "pytest"), "is a tool that the plugin needs"),
}


def method_name(text: str) -> str:
    """Turn ``Desk-VaR`` or ``DeskVaR`` into ``desk_var``, and refuse a name that cannot work."""
    if "/" in text or "\\" in text:
        raise InputError(f'"{text}" is a path. Give a name, and say where to write with --folder.')
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_ ][A-Za-z0-9]+)*", text):
        raise InputError(
            f'"{text}" cannot name a package. Start with a letter, and use a to z and digits, '
            "with one underscore or hyphen between words: desk_var2"
        )
    boundary = r"[- ]|(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
    name = re.sub(boundary, "_", text.replace("VaR", "Var")).lower()
    if len(name) > _LONGEST:
        raise InputError(f'"{name}" is too long. Use at most {_LONGEST} characters.')
    if clash := _clash(name):
        free = "" if _clash(f"my_{name}") else f", such as my_{name}"
        raise InputError(f'"{name}" {clash}. Choose another name{free}.')
    return name


def class_name(name: str) -> str:
    """Name the method's class, apart from the names that the templates import or use."""
    words = "".join(word.capitalize() for word in name.split("_"))
    return f"{words}Method" if len(words) == 1 or words in ("Any", *dir(builtins)) else words


def _clash(name: str) -> str | None:
    if keyword.iskeyword(name):
        return "is a keyword of Python"
    if name in _RESERVED:
        return _RESERVED[name]
    if name in sys.stdlib_module_names:
        return "is a module of Python's standard library"
    for entry in catalogue.entries():
        if entry.name == name:
            return f"is taken by {entry}, one of the {entry.kind}"
    if _is_module(name):
        return "is a module that is installed already"
    if any(True for _ in distributions(name=name)):
        return "is an installed distribution, which pip would replace with yours"
    return None


def _is_module(name: str) -> bool:
    if name in sys.modules:
        return True
    found = find_spec(name)
    if found is None:
        return False
    # Under ``python -m``, any plain folder here is found too, and an installed package wins.
    places = found.submodule_search_locations or ()
    return bool(found.origin) or any(Path(p).resolve().parent != Path.cwd() for p in places)
