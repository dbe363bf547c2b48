"""A small file beside the desks' own, whose rows have a date and perhaps a desk."""

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore_files.dates.reading import read_dates
from riskcore_files.dates.timeline import find_date_column
from riskcore_files.formats.intake import Source
from riskcore_files.formats.source import open_table
from riskcore_files.formats.writers.marks import from_text
from riskcore_files.options import Options
from riskcore_files.tables import headers
from riskcore_files.tables.grouping import desk_name
from riskcore_files.tables.table import SourceTable


@attrs.frozen(eq=False)
class SideTable:
    table: SourceTable
    dates: pd.DatetimeIndex
    desks: list[str]
    """Each row's desk, or nothing if the row is for all."""

    @classmethod
    def read(cls, path: Source, options: Options) -> "SideTable":
        """Of the main file's options, only the order within dates holds here too."""
        table = open_table(path, Options())
        if (dated := find_date_column(table, None, (), [])) is None:
            raise table.error('there is no column of dates. Head one "Date".')
        cells = table.cells(dated)
        # What riskcore wrote has the year first, whatever the order in the main file.
        order = None if all(cell[4:5] == "-" for cell in cells) else options.date_order
        dates = read_dates(table, dated, order, [])
        named = [
            column
            for column, header in enumerate(table.headers)
            if headers.means(header, headers.DESK) or headers.key(header) == "series"
        ]
        if len(named) > 1:
            raise table.error(f"{table.listing(named)} could each name the desk. Keep one.")
        names = table.cells(named[0]) if named else [""] * len(table)
        return cls(table, dates, [desk_name(from_text(name)) for name in names])


def days_of(dates: pd.DatetimeIndex) -> Array:
    """Give the local days, without times."""
    return np.asarray(dates.tz_localize(None).to_numpy().astype("M8[D]"))
