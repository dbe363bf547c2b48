"""Parameters of methods: declaring their ranges, and checking what was given."""

import math
import operator
from collections.abc import Sequence
from functools import cache
from numbers import Integral, Real
from typing import Any

import attrs

from riskcore.errors import SettingError, shown

_BOUNDS = {
    "low": ("at least", operator.ge),
    "above": ("above", operator.gt),
    "high": ("at most", operator.le),
    "below": ("below", operator.lt),
}
_TYPES: dict[str, tuple[str, type]] = {
    "bool": ("True or False", bool),
    "int": ("a whole number", Integral),
    "float": ("a number", Real),
    "str": ("a name", str),
    "None": ("None", type(None)),
}


def parameter(
    *,
    default: Any = attrs.NOTHING,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
    below: float | None = None,
    choices: Sequence[object] | None = None,
) -> Any:
    """Declare a field of a method, with the values that it allows.

    Parameters
    ----------
    default : optional
        Without one, every spec must give the parameter.
    low, high : float, optional
        The least and the greatest value allowed.
    above, below : float, optional
        Bounds that are not allowed themselves.
    choices : sequence, optional
        The only values allowed.

    Returns
    -------
    field
        An attrs field, which also holds a value to the type of its annotation. It can be the
        default of a registered function's argument too.

    Examples
    --------
    >>> import attrs
    >>> import riskcore as rc
    >>> @attrs.frozen
    ... class Smoother(rc.Method):
    ...     name = "smoother"
    ...     decay: float = rc.parameter(default=0.94, above=0, below=1)
    >>> Smoother(decay=1)
    Traceback (most recent call last):
    riskcore.errors.SettingError: decay=1 is not valid for smoother: use a number, above 0 and ...
    """
    limits = {"low": low, "high": high, "above": above, "below": below, "choices": choices}
    return attrs.field(
        default=default,
        validator=lambda method, field, value: check_value(type(method), field, value),
        metadata={key: limit for key, limit in limits.items() if limit is not None},
    )


def fields_of(method: type) -> "list[attrs.Attribute[Any]]":
    """List the parameters of a method's class."""
    return [field for field in attrs.fields(method) if field.init] if attrs.has(method) else []


@cache
def bounded_fields(method: type) -> dict[str, tuple[float, float]]:
    """Give the range of each parameter that is bounded on both sides, with open ends moved in."""
    bounds = {}
    for field in fields_of(method):
        limits = field.metadata
        low, high = limits.get("low", limits.get("above")), limits.get("high", limits.get("below"))
        if low is not None and high is not None:
            margin = 1e-9 * (high - low)
            bounds[field.name] = (
                low + margin * ("above" in limits),
                high - margin * ("below" in limits),
            )
    return bounds


def check_value(method: type, field: "attrs.Attribute[Any]", value: object) -> None:
    """Refuse a value that is not of the field's annotated type, or not within its limits."""
    if not (_has_type(field, value) and _is_within_limits(field, value)):
        owner = getattr(method, "name", method.__name__)
        raise SettingError(
            f"{field.name}={shown(value)} is not valid for {owner}: use {allowed(field)}."
        )


def allowed(field: "attrs.Attribute[Any]") -> str:
    """Say in words what a parameter takes."""
    limits = field.metadata
    if "choices" in limits:
        return " or ".join(map(str, limits["choices"]))
    names = _type_names(field)
    kinds = " or ".join(_in_words(name) for name in names if name != "None")
    bounds = " and ".join(
        f"{w} {limits[key]:g}" for key, (w, _) in _BOUNDS.items() if key in limits
    )
    return kinds + (f", {bounds}" if bounds else "") + (", or None" if "None" in names else "")


def default_text(field: "attrs.Attribute[Any]") -> str:
    """Give a parameter's default as a spec would write it, or say why there is none."""
    default: Any = field.default
    if hasattr(default, "takes_self"):  # an attrs.Factory
        return "(computed)"
    return "(required)" if default is attrs.NOTHING else _as_in_a_spec(default)


def check_count(name: str, value: object, least: int) -> int:
    """Check a whole-number argument of an engine, such as a window or a seed."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SettingError(
            f"{name}={shown(value)} is not valid: use a whole number, at least {least}."
        )
    return int(value)


def check_choice(name: str, value: str, choices: Sequence[str]) -> str:
    """Check an argument of an engine that names one of a few options."""
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"{name}={shown(value)} is not valid: use {' or '.join(choices)}.")
    return value


def _type_names(field: "attrs.Attribute[Any]") -> list[str]:
    annotation: object = field.type
    if annotation is None:
        return ["any value"]
    text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return list(_alternatives(text))


@cache
def _alternatives(text: str) -> tuple[str, ...]:
    """A bar within brackets belongs to the items of a list, not to the field."""
    names, depth = [""], 0
    for character in text:
        depth += (character == "[") - (character == "]")
        if character == "|" and not depth:
            names.append("")
        else:
            names[-1] += character
    return tuple(name.strip() for name in names)


def _in_words(type_name: str) -> str:
    if type_name in _TYPES:
        return _TYPES[type_name][0]
    module, _, name = type_name.partition("[")[0].rpartition(".")
    if module.partition(".")[0] in ("riskcore", "rc"):
        return f"an rc.{name}"
    return "a list" if name.lower() in ("tuple", "list", "sequence") else type_name


def _as_in_a_spec(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_as_in_a_spec, value))}]"
    return str(value)


def _has_type(field: "attrs.Attribute[Any]", value: object) -> bool:
    names = _type_names(field)
    if any(name not in _TYPES for name in names) or (value is None and field.default is None):
        return True
    if isinstance(value, bool):
        return "bool" in names
    return any(isinstance(value, _TYPES[name][1]) for name in names)


def _is_within_limits(field: "attrs.Attribute[Any]", value: object) -> bool:
    limits = field.metadata
    if "choices" in limits:
        return value in limits["choices"]
    if not isinstance(value, Real):
        return True
    return (isinstance(value, Integral) or math.isfinite(value)) and all(
        holds(value, limits[key]) for key, (_, holds) in _BOUNDS.items() if key in limits
    )
