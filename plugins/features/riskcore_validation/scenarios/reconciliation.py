"""Whether the VaR and ES that an engine reported are those of its vectors."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import percent
from riskcore.text import counted, day_name
from riskcore_validation.scenarios.conventions import ES_COUNTS, VAR_RANKS
from riskcore_validation.scenarios.figures import Figures
from riskcore_validation.scenarios.pairing import NONE, Pairing

if TYPE_CHECKING:
    from riskcore_validation.scenarios.vectors import ScenarioVectors

# Reported figures are rounded.
_TOLERANCE = 1e-3
_MEASURES = {"var": ("VaR", "quantile", VAR_RANKS), "es": ("ES", "shortfall", ES_COUNTS)}


def reconciliation(
    vectors: "ScenarioVectors",
    reported: Mapping[str, Forecasts],
    pairs: Mapping[str, Pairing],
    columns: Mapping[str, int],
    figures: Figures,
) -> Iterator[str]:
    """Say for each reported figure that it agrees, or how far it is off and what would agree."""
    for measure, (noun, setting, conventions) in _MEASURES.items():
        for level, table in getattr(figures, measure).items():
            theirs = np.full(table.shape, np.nan)
            for name, pair in pairs.items():
                if name in reported and level in (own := getattr(reported[name], measure)):
                    known = pair.vectors != NONE
                    dated = own[level].tz_localize(None)
                    dated = dated.set_axis(dated.index.normalize())
                    theirs[pair.vectors[known], columns[name]] = dated.reindex(pair.days[known])
            if not (count := int(np.count_nonzero(~np.isnan(theirs)))):
                continue
            what, gaps = f"The reported {noun} at {percent(level)}", _gaps(theirs, table)
            if gaps.max() <= _TOLERANCE:
                yield f"{what} is that of the vectors, to 0.1%, in {counted(count, 'row')}."
                continue
            others = ((c, vectors._figures([level], **{setting: c})) for c in conventions)
            fitting = (
                f"It agrees under --{setting} {convention}."
                for convention, other in others
                if _gaps(theirs, getattr(other, measure)[level]).max() <= _TOLERANCE
            )
            row, column = divmod(int(gaps.argmax()), gaps.shape[1])
            desk = next(name for name in pairs if columns[name] == column)
            yield (
                f"{what} differs from that of the vectors in {np.sum(gaps > _TOLERANCE):,} of "
                f'{counted(count, "row")}, by up to {gaps.max():.1%} ("{desk}", vector of '
                f"{day_name(vectors._days[row].date)}). The vectors' was judged. "
                + next(fitting, "No convention reconciles them.")
            )


def _gaps(theirs: Array, ours: Array) -> Array:
    size = np.maximum(np.abs(ours), np.finfo(float).tiny)
    with np.errstate(over="ignore"):
        return np.asarray(np.nan_to_num(np.abs(theirs - ours) / size))
