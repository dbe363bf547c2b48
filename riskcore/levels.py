"""Confidence levels: checking, rounding, naming and lookup."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import TypeVar

from riskcore.errors import InputError, SettingError, shown

V = TypeVar("V")

DECIMALS = 10
DEFAULT_LEVELS = (0.99,)


def check_level(level: object) -> float:
    """Return a confidence level, rounded so that equal levels compare equal."""
    if isinstance(level, bool) or not isinstance(level, Real):
        raise SettingError(f"level={shown(level)} is not a number. Give a confidence level: 0.99.")
    value = round(float(level), DECIMALS)
    if 0 < value < 0.5:
        raise SettingError(
            f"level={value:g} looks like a tail probability. "
            f"Levels are confidence levels: use {1 - value:.10g}."
        )
    if 50 <= value < 100:
        raise SettingError(f"level={value:g} looks like a percentage: use {value / 100:.10g}.")
    if not 0.5 <= value < 1:
        raise SettingError(f"level={value:g} is out of range. Use at least 0.5 and under 1: 0.99.")
    return value


def check_levels(levels: float | Iterable[float]) -> tuple[float, ...]:
    """Return one level or several as a sorted tuple without repeats."""
    given = levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    checked = tuple(sorted({check_level(level) for level in given}))
    if not checked:
        raise InputError("No level was given. Give at least one: levels=[0.99].")
    return checked


def check_significance(significance: object, *, below: float | None = None) -> float:
    """Return the chance of a false rejection: at most a half, unless ``below`` sets the bound."""
    value = float(significance) if isinstance(significance, Real) else 0.0
    if not (value > 0 and (value <= 0.5 if below is None else value < below)):
        bound = "at most 0.5" if below is None else f"below {below:g}"
        raise SettingError(
            f"significance={shown(significance)} is not valid. It is the chance of a false "
            f"rejection: use a number above 0 and {bound}, such as 0.05."
        )
    return value


def parse_level(text: str) -> float:
    """Read a level as people type it: ``0.99``, ``99`` or ``99%``."""
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        raise InputError(f'Level "{text}" is not a number. Use 99, 99% or 0.99.') from None
    return check_level(value / 100 if "%" in text or value >= 1 else value)


def tail_probability(level: float) -> float:
    """Return 1 − level without the rounding error that would turn ⌈500 p⌉ into 6."""
    return round(1 - level, DECIMALS)


def percent(level: float) -> str:
    """Write a level as ``97.5%``."""
    return f"{100 * level:.10g}%"


class ByLevel(Mapping[float, V]):
    """A read-only mapping from level to value that forgives rounding error in the key."""

    def __init__(self, values: Mapping[float, V]) -> None:
        self._values = {level: values[level] for level in sorted(values)}

    def __getitem__(self, level: float) -> V:
        try:
            return self._values[round(float(level), DECIMALS)]
        except (KeyError, TypeError, ValueError):
            raise KeyError(f"Nothing at level {shown(level)}. Levels here: {list(self)}") from None

    def __iter__(self) -> Iterator[float]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)
