"""``python -m riskcore``."""

from pkgutil import resolve_name

from riskcore.defaults import COMMAND_LINE

resolve_name(COMMAND_LINE)()
