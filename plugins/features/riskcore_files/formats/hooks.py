"""The bundled readers. They come after any other, and import their libraries only when needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import riskcore as rc

if TYPE_CHECKING:
    from riskcore_files.formats.source import Contents
    from riskcore_files.tables.table import SourceTable


@rc.hookimpl(trylast=True)
def riskcore_read(source: Contents) -> SourceTable | None:
    """Read a workbook, Parquet or delimited text. The bytes tell the format, whatever the name."""
    from riskcore_files.formats import archive, delimited, workbook
    from riskcore_files.options import Options

    def options(*names: str) -> Options:
        return Options(**{name: source.option(name) for name in names}, role=source.role)

    data, name = source.data, source.name
    if workbook.is_workbook(data, name):
        return workbook.workbook_table(data, name, options("sheet", "header_row"))
    # A text file may start with a header such as PARENT, but holds no zero byte.
    if data.startswith((b"PAR1", b"PARE")) and b"\0" in data:
        from riskcore_files.formats.parquet import parquet_table

        return parquet_table(data, name)
    if archive.refusal(data):
        return None
    return delimited.text_table(
        data, name, options("encoding", "delimiter", "header_row", "decimal")
    )
