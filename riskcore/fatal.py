"""The errors that end a job, where any other would cost a method only its own row or window."""

from riskcore.errors import WorkerError
from riskcore.size_limits import TooLarge


def raise_if_fatal(error: BaseException) -> None:
    """Call this first in every ``except Exception``.

    numba reports Ctrl-C during a kernel as a SystemError that the KeyboardInterrupt caused.
    """
    if isinstance(error, MemoryError | TooLarge | WorkerError):
        raise error
    origin: BaseException | None = error
    while isinstance(origin, SystemError):
        origin = origin.__cause__
    if isinstance(origin, KeyboardInterrupt):
        raise origin from None
