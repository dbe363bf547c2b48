"""Choosing the format by a file's name, and writing the file whole or not at all."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from riskcore.atomic import Name, atomic_file, draft_folder
from riskcore.errors import InputError
from riskcore_files.formats.writers.plan import Block, FilePlan

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
_BLOCK_CELLS = 200_000


def check_suffix(path: Name) -> None:
    """Refuse a file name that promises a format which is not written."""
    if _suffix(path) not in (".csv", ".xlsx", ".parquet"):
        raise InputError(
            f"{path}: the name must end in .csv, .xlsx or .parquet, which chooses the format."
        )


def check_size(path: Name, rows: int, columns: int = 1) -> None:
    """Refuse a table that the format cannot hold."""
    sizes = (rows, SHEET_ROWS - 1, "rows below its header"), (columns, SHEET_COLUMNS, "columns")
    for size, most, what in sizes:
        if _suffix(path) == ".xlsx" and size > most:
            raise InputError(
                f"{path}: a sheet holds {most:,} {what}, and this table has {size:,} or more. "
                "Write .parquet or .csv."
            )


def write_table(path: Name, plan: FilePlan, blocks: Iterable[Block]) -> None:
    """Write the blocks one below the other, holding one at a time."""
    check_suffix(path)
    check_size(path, plan.rows, len(plan.headers))
    blocks = _shortened(blocks, max(1, _BLOCK_CELLS // len(plan.headers)))
    with atomic_file(path) as file:
        if _suffix(path) == ".xlsx":
            from riskcore_files.formats.writers import xlsx

            with draft_folder(path) as folder:
                xlsx.write(file, plan, blocks, folder)
        elif _suffix(path) == ".parquet":
            from riskcore_files.formats.writers import parquet

            parquet.write(file, plan, blocks)
        else:
            from riskcore_files.formats.writers import csv

            csv.write(file, plan, blocks)


def _shortened(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    for block in blocks:
        for start in range(0, len(block[0]), rows):
            yield [None if values is None else values[start : start + rows] for values in block]


def _suffix(path: Name) -> str:
    return Path(path).suffix.lower()
