"""The firm's capital for market risk under Basel 2.5, as far as VaR and stressed VaR make it.

Each of the two adds max(latest, multiplier × its mean over 60 days), at 99% over ten days.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.series import Series
from riskcore_files.forecasts.columns import STRESSED_VAR
from riskcore_files.tables import headers
from riskcore_validation.periods import LEVEL, standing_of

AVERAGED_DAYS, HORIZON = 60, 10


@attrs.frozen
class Term:
    """VaR or stressed VaR, over ten days."""

    latest: float
    mean: float
    days: int
    """How many of the last 60 days have a figure. Stressed VaR may be weekly."""
    scaled_from: int
    """The days that the file's figure covers. It was scaled by the root of time."""

    def charge(self, multiplier: float) -> float:
        return max(self.latest, multiplier * self.mean)


@attrs.frozen
class Capital:
    date: Any
    multiplier: float
    multiplier_after_waivers: float
    var: Term
    stressed_var: Term | None

    def total(self, multiplier: float) -> float:
        """Add the two charges. Without stressed VaR there is no total."""
        if self.stressed_var is None:
            return math.nan
        return self.var.charge(multiplier) + self.stressed_var.charge(multiplier)

    def to_dict(self) -> dict[str, Any]:
        document = attrs.asdict(self)
        for name, term in (("var", self.var), (STRESSED_VAR, self.stressed_var)):
            if term:
                document[name]["charge"] = term.charge(self.multiplier)
        after = self.total(self.multiplier_after_waivers)
        return document | {"total": self.total(self.multiplier), "total_after_waivers": after}


def firm_among(names: Iterable[Any], record: Mapping[str, Any]) -> Any:
    """Name the desk that is the whole firm, or give None. VaRs do not add up to the firm's."""
    if "total" in record:
        return record["total"] if record["total"] in names else None
    found = [name for name in names if headers.means(str(name), headers.FIRM)]
    return found[0] if len(found) == 1 else None


def capital_of(forecasts: Forecasts) -> Capital | None:
    """Give the capital on the last day, if there is a multiplier: 250 days of VaR at 99%."""
    standing = standing_of(forecasts)
    if math.isnan(standing.multiplier) or not (var := _term(forecasts.var[LEVEL], 1)):
        return None
    stressed = None
    if STRESSED_VAR in forecasts.extras:
        days = forecasts.record.get("stressed_var_days", 1)
        stressed = _term(forecasts.extras[STRESSED_VAR], days)
    multipliers = standing.multiplier, standing.multiplier_after_waivers
    return Capital(standing.date, *multipliers, var, stressed)


def _term(series: Series, days: int) -> Term | None:
    recent = series.to_numpy()[-AVERAGED_DAYS:] * math.sqrt(HORIZON / days)
    known = recent[~np.isnan(recent)]
    return Term(float(known[-1]), float(known.mean()), len(known), days) if known.size else None
