"""What happened to a portfolio's assets and joint model in one roll, in few notices."""

from collections import defaultdict
from collections.abc import Sequence

from riskcore.arrays import Array
from riskcore.forecasting.rolling.incidents import Incidents
from riskcore.forecasting.series import Index
from riskcore.notices import Notice, code_of, listing, merged
from riskcore.text import counted, place
from riskcore_portfolios.portfolio.rolling.margins import Margins

_MOST_LINES = 12


class RollLog:
    def __init__(self, margins: Margins, assets: Sequence[str]) -> None:
        self.margins, self.joint, self._assets = margins, Incidents(), assets
        self._columns: dict[str, dict[int, list[int]]] = defaultdict(dict)

    def note_assets(self, predicate: str, columns: Array, day: int) -> None:
        """Note what was done with some assets, in words that follow "were"."""
        if len(columns):
            self._columns[predicate][day] = columns.tolist()

    def notices(self, index: Index, only: int | None = None) -> list[str]:
        """Write the notices of the whole run, or those of one day."""
        shared = [self._shared(predicate, index, only) for predicate in self._columns]
        own = self._of_margins(index, only)
        return [*own, *filter(None, shared), *self.joint.notices(index, only)]

    def _of_margins(self, index: Index, only: int | None) -> list[str]:
        own: dict[str, list[str]] = defaultdict(list)
        for margin, incidents in zip(self.margins.margins, self.margins.incidents, strict=True):
            day = None if only is None else only - margin.offset
            own[margin.asset + ", short" * margin.mirror] += incidents.notices(
                index[margin.offset :], day
            )
        if sum(map(len, own.values())) > _MOST_LINES:
            return merged(own)
        return [Notice(f"{name}: {one}", code_of(one)) for name in own for one in own[name]]

    def _shared(self, predicate: str, index: Index, only: int | None) -> str | None:
        days = {d: c for d, c in self._columns[predicate].items() if only in (None, d)}
        names = list(dict.fromkeys(self._assets[c] for columns in days.values() for c in columns))
        if not names:
            return None
        when = "" if only is not None else " (the day after the last)"
        if only is None and (past := [day for day in days if day < len(index)]):
            when = f" ({counted(len(past), 'day')}, first {place(index, past[0])})"
        return f"{listing(names)} {'were' if names[1:] else 'was'} {predicate}{when}."
