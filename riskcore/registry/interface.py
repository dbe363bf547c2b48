"""The version of the interface that plugins are written against."""

from riskcore.errors import PluginError
from riskcore.registry.parameters import check_count

INTERFACE = 1


class InterfaceTooOld(PluginError):
    """A plugin asked for a later interface than this one."""


def require_interface(version: int) -> None:
    """State, at the top of a plugin's module, the version of the plugin interface that it needs.

    Interfaces only grow, so every later riskcore meets the requirement too.

    Parameters
    ----------
    version : int
        The earliest version that will do. ``riskcore plugins list`` prints the present one.

    Raises
    ------
    PluginError
        If this riskcore is too old. The plugin is then left out, with that reason.

    Examples
    --------
    >>> import riskcore as rc
    >>> rc.require_interface(1)
    """
    if check_count("version", version, 1) > INTERFACE:
        raise InterfaceTooOld(
            f"It needs version {version} of the plugin interface, and this riskcore has version "
            f"{INTERFACE}. Upgrade riskcore, or use an earlier release of the plugin."
        )
