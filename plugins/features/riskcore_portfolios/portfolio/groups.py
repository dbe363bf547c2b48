"""Adding up the positions' figures by sector, desk or any other group."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from riskcore.errors import InputError, shown
from riskcore.notices import listing

NO_GROUP = "(no group)"


def check_groups(groups: Any) -> dict[str, str] | None:
    """Take a group for each asset, from a mapping or a Series."""
    if groups is None:
        return None
    if isinstance(groups, pd.Series) and groups.index.has_duplicates:
        raise InputError("groups names an asset twice. Give one group for each.")
    if not isinstance(groups, Mapping | pd.Series) or not all(
        pd.api.types.is_scalar(group) for _, group in groups.items()
    ):
        raise InputError(
            f'groups={shown(groups)} is not valid. Give each asset its group: {{"MSFT": "tech"}}.'
        )
    return {str(asset): str(group) for asset, group in groups.items() if not pd.isna(group)}


def labels(groups: Mapping[str, str] | None, assets: Sequence[str]) -> "pd.Index[str]":
    """Give each asset's group. The mapping may know other assets too."""
    if groups is None:
        raise InputError('There are no groups. Give each asset its own: groups={"MSFT": "tech"}.')
    if not any(asset in groups for asset in assets):
        raise InputError(
            f"The groups are for {listing(list(groups))}, and none of them is an asset. Give them "
            f"for {listing(assets)}."
        )
    return pd.Index([groups.get(asset, NO_GROUP) for asset in assets], name="group")
