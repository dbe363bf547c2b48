"""The disk cache of compiled kernels: numba's, with a checksum on each entry.

numba checks an entry against the kernel's own file only, and runs whatever bytes it finds. The
checksum covers those bytes and all that the kernel uses, so a damaged or stale entry is a miss.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize, sigutils

from riskcore.machine import private_folder

_LIBRARIES = {"llvmlite", "numba", "numpy", "scipy", *sys.stdlib_module_names}
_CONSTANTS = (int, float, complex, str, bytes, slice, Enum, np.generic, np.dtype)


def keep_on_disk(kernel: Any) -> None:
    """Cache a kernel where numba would, or else in a private folder, or else not at all."""
    with suppress(RuntimeError, OSError):  # no writable folder, or no source file
        kernel._cache = _Cache(kernel)
        return
    if folder := private_folder():
        # numba reads the setting only as it makes a cache, so others' kernels are unaffected.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / "numba")
        try:
            with suppress(RuntimeError, OSError):
                kernel._cache = _Cache(kernel)
        finally:
            numba.config.CACHE_DIR = before


class _Entries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    kernel: Any

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        """numba's own cache could not read these entries, so it must not find them."""
        return f"{super().get_filename_base(fullname, abiflags)}.rc"

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return self._checksum(code), code

    def rebuild(self, context: Any, entry: tuple[bytes, bytes]) -> Any:
        checksum, code = entry
        if checksum != self._checksum(code):
            return None
        return super().rebuild(context, pickle.loads(code))

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(
            code + repr(list(_contents(self.kernel, (), set()))).encode()
        ).digest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """No fault of the cache is the kernel's: it costs a compile."""

    _impl_class = _Entries

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._impl.kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything, even MemoryError.
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once can leave one signature's code under another's name.
        arguments, _ = sigutils.normalize_signature(signature)
        return found if found and found.signature.args == tuple(arguments) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _contents(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """Describe what a value brings into a kernel. Of a module, that is the ``names`` it mentions.

    Code and constants are taken from memory, since a file may have changed since its import.
    """
    if isinstance(value, _CONSTANTS):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield [list(_contents(item, names, seen)) for item in value]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, list(_contents(value.co_consts, names, seen))
    elif isinstance(value, ModuleType):
        if _is_own(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _contents([getattr(value, name, None) for name in names], names, seen)
    elif callable(value):
        yield from _contents_of_callable(value, seen)


def _contents_of_callable(value: Any, seen: set[object]) -> Iterator[object]:
    plain = inspect.unwrap(value)
    module = getattr(plain, "__module__", None) or ""
    yield module, getattr(plain, "__name__", None)
    if not _is_own(module) or id(value) in seen:
        return
    seen.add(id(value))
    # Its file may also teach numba operators and overloads, which no kernel mentions by name.
    yield _file_digest(getattr(sys.modules.get(module), "__file__", None))
    if isinstance(plain, FunctionType):
        names = tuple(_names(plain.__code__))
        options = sorted(getattr(value, "targetoptions", {}).items())
        cells = [cell.cell_contents for cell in plain.__closure__ or ()]
        used = [plain.__globals__.get(name) for name in names]
        yield from _contents(
            (plain.__code__, plain.__defaults__, options, cells, used), names, seen
        )


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_own(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


@cache
def _file_digest(path: str | None) -> bytes | None:
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest() if path else None
    except OSError:  # It is in a zip file.
        return None
