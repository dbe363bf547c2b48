"""Choosing the format by a file's name, and writing the file whole or not at all."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

import attrs

from riskcore.atomic import Name, atomic_file
from riskcore.errors import InputError
from riskcore.registry.kinds import catalogue
from riskcore_files.formats.writers.plan import Block, FilePlan

_BLOCK_CELLS = 200_000


def check_suffix(path: Name) -> Callable[[FilePlan, BinaryIO], None]:
    """Find the function that writes a file of this name, and refuse a name that has none."""
    failures: list[str] = []
    write = catalogue.call_first("riskcore_write", failures, path=Path(path))
    if write is None:
        problem = (
            f"{path}: the name must end in .csv, .xlsx or .parquet, or as a plugin's format does. "
            "The ending chooses the format."
        )
        raise InputError(" ".join([problem, *failures]))
    catalogue.failures.extend(f for f in failures if f not in catalogue.failures)
    return cast("Callable[[FilePlan, BinaryIO], None]", write)


def check_rows(path: Name, write: object, rows: int) -> None:
    """Refuse more rows than the format of a writer can hold."""
    if rows > (most := getattr(write, "max_rows", rows)):
        raise InputError(
            f"{path}: this format holds {most:,} rows below its header, and this table has "
            f"{rows:,} or more. Write .parquet or .csv."
        )


def write_table(path: Name, plan: FilePlan, blocks: Iterable[Block]) -> None:
    """Write the blocks one below the other, holding one at a time."""
    write = check_suffix(path)
    check_rows(path, write, plan.rows)
    blocks = _shortened(blocks, max(1, _BLOCK_CELLS // len(plan.headers)))
    with atomic_file(path) as file:
        write(attrs.evolve(plan, blocks=blocks), file)


def _shortened(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    for block in blocks:
        for start in range(0, len(block[0]), rows):
            yield [None if values is None else values[start : start + rows] for values in block]
