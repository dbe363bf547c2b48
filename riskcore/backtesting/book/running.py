"""Where the command line still looks for the ranking of many series."""

from pkgutil import resolve_name
from typing import Any

from riskcore import defaults


def ranked(*arguments: Any) -> Any:
    return resolve_name(defaults.RANK_BOOK)(*arguments)
