"""Spec strings such as ``gjr_garch(dist=t)+pot(tail=0.06)``. They are parsed, never evaluated."""

import ast
import keyword
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from unicodedata import is_normalized

import attrs

from riskcore.errors import InputError
from riskcore.size_limits import check_limit

NESTED = "pipeline"
"""The call by which a spec gives a pipeline its own window: ``pipeline(model=..., window=500)``."""
_DEEPEST, _MOST_BITS, _MOST_QUOTED = 50, 128, 200
_TOO_DEEP = "it is nested too deeply"
_WORDS = {"true": True, "false": False, "none": None}
_FORM = 'Write a name, with any parameters by name: "garch(dist=t)" or "garch+pot(tail=0.06)".'


@attrs.frozen
class Call:
    """One method in a spec: its name, bare or qualified, and the parameters given."""

    name: str
    parameters: Mapping[str, object]

    def __str__(self) -> str:
        given = ", ".join(f"{key}={_write(value)}" for key, value in self.parameters.items())
        return f"{self.name}({given})" if given else self.name


def parse(spec: str) -> list[Call]:
    """Split a spec at its plus signs."""
    check_limit("spec", len(spec), "A spec")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(spec.strip(), mode="eval").body
        _check_size(tree)
        return _calls(tree)
    except SyntaxError as error:
        reason = error.msg.partition(" for integer string conversion")[0]
    except ValueError as error:
        reason = str(error)
    except (RecursionError, MemoryError):  # the second is how Python's parser says the same
        reason = _TOO_DEEP
    raise InputError(f"Cannot read the spec {_cut(spec)!r}: {_cut(reason)}. {_FORM}")


def is_word(text: str) -> bool:
    """Tell whether the parser reads this text, without quotes, as itself."""
    return text.isidentifier() and not keyword.iskeyword(text) and is_normalized("NFKC", text)


def _check_size(tree: ast.AST) -> None:
    """Refuse what would overflow later: the stack as methods create methods, or a float."""
    nodes = [tree]
    for _ in range(_DEEPEST):
        values = (node.value for node in nodes if isinstance(node, ast.Constant))
        if any(isinstance(value, int) and value.bit_length() > _MOST_BITS for value in values):
            raise ValueError("a whole number is too large")
        if not (nodes := [child for node in nodes for child in ast.iter_child_nodes(node)]):
            return
    raise ValueError(_TOO_DEEP)


def _cut(text: str) -> str:
    return text if len(text) <= _MOST_QUOTED else f"{text[:_MOST_QUOTED]}..."


def _calls(node: ast.expr) -> list[Call]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _calls(node.left) + _calls(node.right)
    if not isinstance(node, ast.Call):
        return [Call(_name(node), {})]
    if node.args:
        raise ValueError("a parameter has no name")
    parameters: dict[str, object] = {}
    for given in node.keywords:
        if given.arg is None or given.arg in parameters:
            raise ValueError("each parameter must be named once")
        parameters[given.arg] = _value(given.value)
    return [Call(_name(node.func), parameters)]


def _name(node: ast.expr) -> str:
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute):
        return f"{_name(node.value)}.{node.attr}"
    raise ValueError(f"{ast.unparse(node)} is not a name")


def _value(node: ast.expr) -> object:
    match node:
        case ast.Constant(value=int() | float() | str() | None as constant):
            return constant
        case ast.UnaryOp(ast.USub() | ast.UAdd(), ast.Constant(value=int() | float() as number)):
            return -number if isinstance(node.op, ast.USub) else number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(_value(item) for item in items)
        case ast.Name(id=word):
            return _WORDS.get(word, word)
    # A method given as a parameter stays a spec, for its owner to create.
    return "+".join(map(str, _calls(node)))


def _write(value: object) -> str:
    if isinstance(value, str):
        return value if is_word(value) and value not in _WORDS else repr(str(value))
    if isinstance(value, Call):
        return str(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_write, value))}]"
    if isinstance(value, Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) else float(value)
        return repr(number).replace("inf", "1e999")  # a bare inf would be read as a word
    return repr(value)
