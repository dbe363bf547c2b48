"""A place for the caches of matplotlib, fontconfig and numba, for a user without a home."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from riskcore.machine import can_write_in, private_folder


@contextmanager
def somewhere_writable() -> Iterator[None]:
    """Point the libraries to a private folder, where they would warn and start afresh each run."""
    cache = _folder("XDG_CACHE_HOME", ".cache")
    needed = [] if can_write_in(cache) else ["XDG_CACHE_HOME"]
    homes = (cache, _folder("XDG_CONFIG_HOME", ".config"))
    writable = all(can_write_in(home / "matplotlib") for home in homes)
    if not (writable or os.environ.get("MPLCONFIGDIR")):
        needed.append("MPLCONFIGDIR")
    folder = private_folder() if needed else None
    before = {name: os.environ.get(name) for name in needed if folder}
    os.environ.update(dict.fromkeys(before, str(folder)))
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


def _folder(variable: str, in_home: str) -> Path:
    folder = Path(os.environ.get(variable) or f"~/{in_home}")
    with suppress(RuntimeError):  # the user has no home at all
        folder = folder.expanduser()
    return folder
