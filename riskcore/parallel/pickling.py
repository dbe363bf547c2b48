"""Pickles in which a user's own classes and functions go out by value and come back as themselves.

cloudpickle alone would bring a copy home, and overwrite the methods of the user's class with
copies that no longer see the user's globals.
"""

import io
import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from riskcore.errors import cause
from riskcore.fatal import raise_if_fatal

Known = dict[int, Any]
"""The classes and functions that both ends hold, under their id at home."""


class Unpicklable(Exception):
    """Something cannot leave its process. The message says why."""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, known: Known) -> None:
        super().__init__(file)
        self._keys = {id(thing): key for key, thing in known.items()}
        self.copied: Known = {}
        self.packages: set[str] = set()

    def reducer_override(self, thing: object) -> Any:
        if not isinstance(thing, type | FunctionType):
            return NotImplemented
        if id(thing) in self._keys:
            return _known, (self._keys[id(thing)],)
        recipe = super().reducer_override(thing)
        if recipe is NotImplemented:
            self.packages.add(str(thing.__module__).partition(".")[0])
        else:
            self.copied[id(thing)] = thing
        return recipe


def _known(key: int) -> None:
    """Stands in a pickle for a look-up, which the unpickler supplies."""


class _Unpickler(pickle.Unpickler):
    known: Known

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _known.__name__):
            return self.known.__getitem__
        return super().find_class(module, name)


def dump(value: object, known: Known) -> tuple[bytes, Known, set[str]]:
    """Return the pickle, what went into it by value, and the packages that it refers to."""
    pickler = _Pickler(file := io.BytesIO(), known)
    try:
        pickler.dump(value)
        pickler.dump(dict(pickler.copied))
    except Exception as error:
        raise_if_fatal(error)
        raise Unpicklable(cause(error)) from error
    return file.getvalue(), pickler.copied, pickler.packages


def load(data: bytes, known: Known) -> tuple[Any, Known]:
    """Return the value, and what came in it by value."""
    unpickler = _Unpickler(io.BytesIO(data))
    unpickler.known = known
    return unpickler.load(), unpickler.load()


@contextmanager
def by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    """Copy the code of these modules, which a worker may be unable to import."""
    already = cloudpickle.list_registry_pickle_by_value()
    added = {module for module in modules if module.__name__ not in already}
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
