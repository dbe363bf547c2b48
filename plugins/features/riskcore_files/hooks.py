"""The hooks of this package. They import what they need only when called."""

from pathlib import Path
from typing import Any

import riskcore as rc


@rc.hookimpl(trylast=True)
def riskcore_write(forecasts: Any, path: Path) -> bool:
    """Write CSV, xlsx or Parquet, and refuse any other ending."""
    from riskcore_files.forecasts.export import write_forecasts

    write_forecasts(forecasts, path)
    return True
