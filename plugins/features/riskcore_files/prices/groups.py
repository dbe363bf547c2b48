"""Reading each asset's group. The file has no dates or numbers, so the assets' names guide it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from riskcore.errors import InputError
from riskcore_files.formats import archive
from riskcore_files.formats.calamine import calamine
from riskcore_files.formats.decoding import to_utf8
from riskcore_files.formats.intake import take_in
from riskcore_files.formats.lines import check_lengths, rows_of
from riskcore_files.formats.source import open_table
from riskcore_files.formats.workbook import is_workbook
from riskcore_files.options import Options
from riskcore_files.prices.holdings import GROUP, AssetNames, groups_in
from riskcore_files.tables import headers
from riskcore_files.tables.layout import Row, filled
from riskcore_files.tables.table import SourceTable, cell_text

_PARQUET = b"PAR1"


def read_groups(path: Path, assets: Sequence[str], options: Options) -> dict[str, str]:
    """Read a row per asset, with its name and its group. Other assets' rows are passed over."""
    names = AssetNames(assets)

    def found(rows: Sequence[Row]) -> Counter[int]:
        return Counter(c for _, cells in rows for c, cell in enumerate(cells) if names.knows(cell))

    rows = max(_readings(path, options), key=lambda rows: found(rows).total(), default=[])
    if not (known := found(rows)):
        raise InputError(f"{path}: {names.none_named}")
    named = known.most_common(1)[0][0]
    own = [row for row in rows if named < len(row[1]) and names.knows(row[1][named])]
    above = [cells for number, cells in rows if number < own[0][0]]
    titles = next((cells for cells in above if any(headers.means(c, GROUP) for c in cells)), [])
    width = max(len(cells) for _, cells in own)
    table = SourceTable.of_rows(str(path), [*titles, *[""] * width][:width], own)
    free = [c for c in table.columns if c != named and filled(list(table.cells(c)))]
    chosen = [c for c in free if headers.means(table.headers[c], GROUP)] or free
    if len(chosen) > 1:
        chosen = [c for c in chosen if headers.key(table.headers[c]) == "group"]
    if len(chosen) != 1:
        raise table.error("cannot tell which column holds the groups. Head that one group.")
    return groups_in(table, [names.of(cell) for cell in table.cells(named)], chosen[0], None, [])


def _readings(path: Path, options: Options) -> Iterator[list[Row]]:
    """Yield the rows of each sheet, or those under each delimiter."""
    intake = take_in(path)
    data, name = intake.data, intake.name
    if is_workbook(data, name):
        size = len(data)
        if data.startswith(archive.ZIP):
            with archive.opened(data, name) as parts:
                size = archive.verify(parts, parts.infolist(), name)
        with calamine(data, size, name) as book:
            for sheet in (sheet for sheet in book.sheets if sheet.has_cells and not sheet.hidden):
                grid, _ = book.cells(sheet.name, name)
                yield [(at + 1, list(map(cell_text, grid[at]))) for at in sorted(grid)]
    elif data.startswith(archive.ZIP) or data.startswith((archive.GZIP, _PARQUET)):
        table = open_table(path, options)
        body = zip(*map(table.cells, table.columns), strict=True)
        yield [(0, list(table.headers)), *zip(table.rows.tolist(), map(list, body), strict=True)]
    else:
        text, _ = to_utf8(data, name, options.encoding)
        check_lengths(text, name)
        for delimiter in (delimiter for delimiter in "\t;|," if delimiter.encode() in text):
            yield list(rows_of(text, name, delimiter))
