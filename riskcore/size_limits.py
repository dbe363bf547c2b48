"""The sizes past which riskcore refuses a job instead of filling the memory."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from numbers import Integral

import attrs

from riskcore.errors import InputError, SettingError, shown
from riskcore.machine import memory_of_machine

_IN_BYTES = ("bytes", "memory")
_BINARY = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB")
_QUANTITY = re.compile(
    r"(?P<number>\d{1,30}(_\d{1,30}){0,9}(\.\d{1,30})?(e\d{1,2})?) ?"
    r"((?P<prefix>[kmgt])(?P<binary>i(?=b))?)?(?P<bytes>b)?",
    re.ASCII | re.IGNORECASE,
)


class TooLarge(InputError):
    """A job is past a limit. That is no fault of the method it happens in, so it ends the job."""


@attrs.frozen(kw_only=True)
class Limits:
    """Each field is a name that ``--limit`` and ``limits`` take."""

    bytes: int = 2**30
    """Of one file, unpacked."""
    rows: int = 30_000_000
    columns: int = 10_000
    spec: int = 2_000
    """Characters."""
    memory: int | None = None
    """Bytes for the draws of one simulation. None means what the machine has."""
    draws: int = 100_000_000
    """Of a simulation that works in batches, and so costs time but no more memory."""


_DEFAULTS = Limits()
_limits: ContextVar[Limits] = ContextVar("limits", default=_DEFAULTS)


def current() -> Limits:
    return _limits.get()


@contextmanager
def limits(**changes: int | str) -> Iterator[None]:
    """Change the sizes past which a job is refused, for the block of a ``with``.

    Parameters
    ----------
    **changes : int or str
        Each is a whole number, or text such as "2GiB" or "50M". ``bytes`` is of one file, unpacked
        (1 GiB). ``rows`` (30 million) and ``columns`` (10,000) are of one table. ``spec`` is the
        characters of a spec (2,000). ``memory`` is the bytes for the draws of one simulation (what
        the machine has). ``draws`` is of a simulation that works in batches (100 million).

    Returns
    -------
    context manager

    Examples
    --------
    >>> import riskcore as rc
    >>> with rc.limits(spec=10):
    ...     rc.Pipeline("garch(dist=t)")
    Traceback (most recent call last):
    riskcore.size_limits.TooLarge: ... more than 10 characters, which is the limit...
    """
    checked = {name: _checked(name, value) for name, value in changes.items()}
    token = _limits.set(attrs.evolve(current(), **checked))
    try:
        yield
    finally:
        _limits.reset(token)


def check_limit(name: str, size: int, subject: str) -> None:
    """Refuse ``subject``, such as a file's name, if it is past the limit of that name.

    ``size`` may be a count so far, so the message does not give it.
    """
    if size > (most := getattr(current(), name)):
        unit = "characters" if name == "spec" else name
        amount = in_bytes(most) if name in _IN_BYTES else f"{most:,} {unit}"
        raise TooLarge(
            f"{subject} has more than {amount}, which is the limit. Cut it, or {_raising(name)}"
        )


def check_memory(need: int, **causes: int) -> None:
    """Refuse a job that would hold ``need`` bytes. ``causes`` are the counts that make it so."""
    chosen = current().memory
    if need > (most := chosen or memory_of_machine()):
        counts = ", ".join(f"{name}={_count(count)}" for name, count in causes.items())
        raise TooLarge(
            f"With {counts}, the job needs about {in_bytes(need)} of memory, and "
            f"{'the limit is' if chosen else 'this machine allows'} {in_bytes(most)}. "
            f"Ask for less, or {_raising('memory')}"
        )


def check_draws(name: str, count: int) -> None:
    """Refuse a count of draws that would fit in memory but take far too long."""
    if count > (most := current().draws):
        raise TooLarge(
            f"{name}={_count(count)} is over the limit of {most:,} draws. "
            f"Ask for fewer, or {_raising('draws')}"
        )


def in_bytes(size: int) -> str:
    """Write a size as people do: 1 GiB, 476.8 MiB."""
    power = max(size.bit_length() - 1, 0) // 10
    if power >= len(_BINARY):
        return f"{Decimal(size):.1e} bytes"
    return f"{size / 1024**power:,.1f}".removesuffix(".0") + f" {_BINARY[power]}"


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"{Decimal(int(count)):.1e}"


def _raising(name: str) -> str:
    value = "SIZE" if name in _IN_BYTES else "N"
    return f"raise the limit: --limit {name}={value}, or in Python, with rc.limits({name}={value})."


def _checked(name: str, value: object) -> int:
    if name not in (names := attrs.fields_dict(Limits)):
        raise SettingError(f'No limit is named "{name}". The limits are {", ".join(names)}.')
    number = _quantity(value, name in _IN_BYTES) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Integral) or not 0 < int(number) < 2**62:
        examples = "2GiB or 500MB" if name in _IN_BYTES else "50M or 50_000_000"
        raise InputError(
            f"The limit {name}={shown(value)} is not valid: use a whole number, at least 1 and "
            f"below 2**62, such as {examples}."
        )
    return int(number)


def _quantity(text: str, of_bytes: bool) -> int | None:
    match = _QUANTITY.fullmatch(text.strip())
    if not match or (match["bytes"] and not of_bytes):
        return None
    power = "kmgt".index(match["prefix"].lower()) + 1 if match["prefix"] else 0
    number = Decimal(match["number"]) * (1024 if match["binary"] else 1000) ** power
    return int(number) if match["binary"] or number == int(number) else None
