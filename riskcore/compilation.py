"""Compiled kernels for any plugin: numba with a disk cache, and word of the first compile."""

import logging
import signal
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event

from riskcore.interrupts import raises_on_ctrl_c
from riskcore.kernel_cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])

_kernels: set[object] = set()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once. numba sends the event only when its cache has no entry."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"] in _kernels:
            self.announced = True
            logging.getLogger("riskcore").warning(
                "Compiling numerical kernels. This takes some seconds; later runs use the cache."
            )

    def on_end(self, ended: Any) -> None:
        """Nothing to add when a compile ends."""


class _CtrlC(event.Listener):  # type: ignore[misc]
    """Holds back KeyboardInterrupt until the compiler is between two passes.

    Raised in one of LLVM's callbacks or in a finaliser, it would be printed and then ignored.
    """

    depth = 0
    holding = pressed = False

    def on_start(self, started: Any) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        if started.kind == "numba:run_pass":
            self._deliver()
            return
        # The handler goes first, so that no KeyboardInterrupt can leave the count wrong.
        if raises_on_ctrl_c():
            signal.signal(signal.SIGINT, self._note)
            self.holding = True
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        if (
            ended.kind == "numba:run_pass"
            or threading.current_thread() is not threading.main_thread()
        ):
            return
        self.depth = max(self.depth - 1, 0)
        if self.holding and not self.depth:
            self.holding = False
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self._deliver()

    def _note(self, number: int, frame: object) -> None:
        self.pressed = True

    def _deliver(self) -> None:
        if self.pressed:
            self.pressed = False
            raise KeyboardInterrupt


event.register("numba:compile", _Announcer())
_ctrl_c = _CtrlC()
event.register("numba:compiler_lock", _ctrl_c)
event.register("numba:run_pass", _ctrl_c)


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: F | None = None, /, **options: Any) -> F | Callable[[F], F]:
    """Compile a function with numba, on its first call.

    The machine code is cached beside the source, in the home folder or in a private temporary
    one. It is made again if it is damaged, or if a function or constant that it uses has changed.
    Division by zero gives inf or NaN, as in numpy, which also lets loops vectorise.

    Parameters
    ----------
    function : function, optional
        Without it, the result is a decorator.
    **options
        Those of ``numba.njit``.

    Returns
    -------
    function
        It is called as the plain one is.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.jit(lambda x: 2 * x)(21)
    42
    """
    options = {"error_model": "numpy", **options}
    cached = options.pop("cache", True)

    def compile_lazily(plain: F) -> F:
        if numba.config.DISABLE_JIT:
            return np.errstate(all="ignore")(plain)
        kernel = numba.njit(**options)(plain)
        # A notebook's cell has no file to keep a cache beside.
        if cached and "__file__" in getattr(plain, "__globals__", {}):
            keep_on_disk(kernel)
        _kernels.add(kernel)
        return cast(F, kernel)

    return compile_lazily if function is None else compile_lazily(function)
