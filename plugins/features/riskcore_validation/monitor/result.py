"""What a run of the monitor gives: the alerts, and where each desk stands."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.results import Result
from riskcore_validation.monitor.alerts import Alert
from riskcore_validation.monitor.evidence import Evidence
from riskcore_validation.monitor.feed import TradingDays
from riskcore_validation.monitor.rules import Rules
from riskcore_validation.monitor.state import Desk
from riskcore_validation.periods import YEAR


@attrs.frozen(eq=False, kw_only=True)
class MonitorReport(Result):
    """``to_frame`` has a row per desk."""

    _view_name = "riskcore_validation.monitor.view:view_of"

    day: str
    """The latest that any desk has."""
    first: bool
    alerts: Sequence[Alert]
    last_id: int
    standings: Sequence[Mapping[str, Any]]
    failed: Mapping[str, str]
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.standings), dtype=object)

    def _summary(self) -> Mapping[str, Any]:
        return {
            "date": self.day,
            "first_run": self.first,
            "alerts": self.alerts,
            "last_id": self.last_id,
            "failed": self.failed,
        }


def standing_of(
    name: str, desk: Desk, days: TradingDays, rules: Rules, evidence: Evidence
) -> dict[str, Any]:
    """Give a desk's row. An exception expires on the first day whose window lacks it."""
    year = desk.history.take(slice(-YEAR, None))
    ruling, last = rules.on(year), year.dates[-1]
    ahead = days.after(last, last + np.timedelta64(2 * YEAR, "D"))

    def expiry(position: int) -> dict[str, Any]:
        wait = YEAR - len(year) + int(position) + 1
        return {"expires_in": wait, "expires": str(ahead[wait - 1]) if wait <= len(ahead) else None}

    places = {pair: np.flatnonzero(year.exceptions(*pair)).tolist() for pair in year.pairs()}
    count = ruling.counts[ruling.level]
    # The count falls once every P&L that has so many has lost one.
    holding = (own for (level, _), own in places.items() if level == ruling.level)
    falls = max((own[0] for own in holding if count and len(own) == count), default=None)
    return {
        "series": name or None,
        "date": str(last),
        "days": ruling.days,
        "level": ruling.level,
        "exceptions": count,
        "zone": ruling.zone,
        "extension": ruling.extension,
        "headroom": rules.headroom(count, ruling.days, ruling.level),
        "next_expiry": None if falls is None else expiry(falls)["expires"],
        "limits": [
            {"level": level, "exceptions": own, "limit": limit, "headroom": limit - own}
            for level, own in ruling.counts.items()
            if (limit := rules.limit(level)) is not None
        ],
        "attribution": ruling.attribution,
        "e_value": evidence.e_value(desk.history),
        "evidence": desk.standing.evidence,
        "stale": desk.standing.stale,
        "expiries": [
            {"date": str(year.dates[place]), "level": level, "pnl_kind": kind, **expiry(place)}
            for (level, kind), own in places.items()
            for place in own
        ],
    }
