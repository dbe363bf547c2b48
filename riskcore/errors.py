"""The exceptions that riskcore raises."""

import unicodedata


class RiskcoreError(Exception):
    """The base of every error that riskcore raises.

    Examples
    --------
    >>> import riskcore as rc
    >>> issubclass(rc.InputError, rc.RiskcoreError)
    True
    """


class InputError(RiskcoreError, ValueError):
    """Data or an argument cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import riskcore as rc
    >>> try:
    ...     rc.Forecasts([1, -2], {0.01: 3})
    ... except rc.InputError as error:
    ...     print(error)
    level=0.01 looks like a tail probability. ...
    """


class SettingError(InputError):
    """An argument is at fault, and not the data, so no file's name belongs in the message."""


class PluginError(RiskcoreError):
    """A plugin failed to load, or broke its interface.

    Examples
    --------
    >>> import riskcore as rc
    >>> try:
    ...     rc.require_interface(999)
    ... except rc.PluginError:
    ...     print("too old")
    too old
    """


class WorkerError(RiskcoreError):
    """A worker or a cluster cannot do the job. It is never taken for a method's own failure."""


class Undefined(RiskcoreError):
    """A method has no value for this sample. The message says why.

    Raise it in a method: it costs a backtest its row, and a model that day's fit.

    Examples
    --------
    >>> import riskcore as rc
    >>> import numpy as np
    >>> rc.backtests.create("wald").statistic(rc.Sample(9, 0.01, {"hits": np.zeros(9)}))
    Traceback (most recent call last):
    riskcore.errors.Undefined: needs at least one hit and one day without
    """


def cause(error: BaseException) -> str:
    """Describe an exception in one line. Ours speak for themselves; others need their type."""
    text = " ".join(str(error).split())
    return text if isinstance(error, RiskcoreError) else f"{type(error).__name__}: {text}"


def shown(value: object) -> str:
    """Write a user's value for a message. One as long as a table is only named by its type."""
    text = repr(value)
    if isinstance(value, str):
        return text if len(text) <= 80 else f"{text[:77]}..."
    return text if len(text) <= 80 and "\n" not in text else f"<{type(value).__name__}>"


def printable(text: str) -> str:
    """Show control codes from users' files as escapes, so that no terminal acts on them."""
    if text.isprintable():
        return text
    return "".join(c if _is_inert(c) else c.encode("unicode_escape").decode() for c in text)


def printable_lines(text: str) -> str:
    """As ``printable``, for text whose line breaks are meant."""
    return "\n".join(map(printable, text.split("\n")))


def _is_inert(character: str) -> bool:
    # Python counts no space but the plain one as printable.
    return character.isprintable() or unicodedata.category(character) == "Zs"
