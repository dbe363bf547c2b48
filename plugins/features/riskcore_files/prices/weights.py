"""Reading a portfolio's weights from a file."""

from pathlib import Path

import numpy as np

from riskcore_files.formats.source import open_table
from riskcore_files.options import Options
from riskcore_files.tables.numbers import is_number, read_numbers
from riskcore_files.tables.row_names import counts_rows
from riskcore_files.tables.table import SourceTable


def read_weights(path: Path, options: Options) -> dict[str, float]:
    """Read a row per asset with its name and share, or one row of shares under the names."""
    table = open_table(path, options)
    filled = [c for c in table.columns if "".join(table.cells(c)).strip() or table.headers[c]]
    columns = [c for c in filled if table.headers[c] or not counts_rows(table, c)]
    if len(table) == 1 and all(is_number(table.cells(column)[0]) for column in columns):
        return {table.title(c): _shares(table, c, options)[0] for c in columns}
    numeric = [column for column in columns if any(map(is_number, table.cells(column)))]
    # Beside one column of numbers, further text is remarks. Of two, the first holds codes.
    if len(columns) < 2 or (len(numeric) != 1 and len(columns) > 2):
        raise table.error(
            f"cannot tell the weights from {table.listing()}. Give two columns: the asset's name "
            "and its share."
        )
    shares = (numeric or columns)[-1]
    named = next(column for column in columns if column != shares)
    names = [cell.strip() for cell in table.cells(named)]
    for row, name in enumerate(names):
        if not name or name in names[:row]:
            raise table.cell_error(row, named, ". Give each asset one row, with its name.")
    return dict(zip(names, _shares(table, shares, options), strict=True))


def _shares(table: SourceTable, column: int, options: Options) -> list[float]:
    values = read_numbers(table, column, options.decimal, [])
    if (missing := np.isnan(values)).any():
        raise table.cell_error(int(missing.argmax()), column, ". Give a share, such as 0.4 or 40%.")
    in_percent = "%" in table.headers[column] and "%" not in "".join(table.cells(column))
    return [float(value) / (100 if in_percent else 1) for value in values]
