"""The bundled writers. They come after any other, and import their libraries only when needed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import riskcore as rc


@rc.hookimpl(trylast=True)
def riskcore_write(path: Path) -> Callable[[Any, BinaryIO], None] | None:
    """Write CSV, xlsx or Parquet."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        from riskcore_files.formats.writers import csv

        return csv.write
    if suffix == ".parquet":
        from riskcore_files.formats.writers import parquet

        return parquet.write
    if suffix == ".xlsx":
        from riskcore_files.formats.writers import xlsx

        return xlsx.WorkbookWriter(path)
    return None
