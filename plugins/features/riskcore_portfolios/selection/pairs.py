"""A selection for every pair of several series, each filtered by a model first."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any

import attrs
import pandas as pd

from riskcore import progress
from riskcore.arrays import Array
from riskcore.dependence.observations import as_frame, observe
from riskcore.errors import InputError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.forecasting.model import ReturnModel
from riskcore.forecasting.rolling.filtering import fit_once
from riskcore.forecasting.series import fingerprint
from riskcore.notices import merged
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import models
from riskcore.results import Result
from riskcore.text import counted
from riskcore_portfolios.selection.result import CopulaSelection
from riskcore_portfolios.selection.select import select_copula, spread_selections

_LEAST_FOR_MODEL, _ENOUGH_FOR_MODEL = 30, 250


@attrs.frozen(eq=False, repr=False)
class PairSelections(Result):
    """``model`` names the filter, or is None if the returns were ranked as they are."""

    _view_name = "riskcore_portfolios.selection.view:view_of_pair_selections"

    selections: Mapping[tuple[str, str], CopulaSelection]
    model: str | None
    days: "pd.Index[Any]"
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """Return the rows of each selection, after the ``first`` and ``second`` series' names."""
        frames = {names: selection.to_frame() for names, selection in self.selections.items()}
        joined = pd.concat(frames, names=["first", "second", None])
        return joined.reset_index(["first", "second"]).reset_index(drop=True)

    def _summary(self) -> Mapping[str, Any]:
        pairs = self.selections.items()
        return {"pairs": [{"first": a, "second": b, **one._summary()} for (a, b), one in pairs]}


def select_pairs(returns: pd.DataFrame, model: Any, **settings: Any) -> PairSelections:
    """Filter each column by ``model``, unless that is None, and select for each pair."""
    frame = as_frame(returns)
    notices, frame.attrs = list(frame.attrs.get("notices", ())), {}
    source = {"series": list(map(str, frame)), "data_sha256": fingerprint(frame.to_numpy())}
    who = None
    if model is not None:
        created = models.create(model)
        who = identify(models, created)
        notices += who.notices
        frame = _residuals(frame, created, who, notices)
    # What concerns one column is said once, and not again for each of its pairs.
    notices += observe(frame).notices
    pairs, selections, records, own = list(combinations(frame, 2)), {}, [], {}
    with progress.task("Pairs", len(pairs)) as advance:
        found = spread_selections(partial(_select, frame, settings), pairs, len(pairs))
        for (a, b), (one, said, its_record) in zip(pairs, found, strict=True):
            selections[str(a), str(b)] = one
            own[f"{a} and {b}"] = [notice for notice in said if notice not in notices]
            records.append(its_record)
            advance(1)
    notices += merged(own, "All pairs: ")
    record = {
        **records[0],
        **source,
        "model": who.spec if who else None,
        "families": list(dict.fromkeys(spec for one in records for spec in one["families"])),
        "versions": records[0]["versions"] | versions([who] if who else []),
    }
    label = who.label if who else None
    return PairSelections(selections, label, frame.index, tuple(notices), record)


def _select(
    frame: pd.DataFrame, settings: Mapping[str, Any], names: tuple[Any, Any]
) -> tuple[CopulaSelection, list[str], Mapping[str, Any]]:
    """Return a pair's selection, with its tests run, its notices and its record."""
    one = select_copula(frame[list(names)], **settings)
    failed, said = one.to_frame().query("status == 'error' and aic.notna()"), list(one.notices)
    if not one._selector._needs_tests:
        said += [f"The test of {r.family} failed: {r.note}" for r in failed.itertuples()]
    return one, said, one.record


def _residuals(
    frame: pd.DataFrame, model: ReturnModel, who: Identity, notices: list[str]
) -> pd.DataFrame:
    if len(frame) < _LEAST_FOR_MODEL:
        raise InputError(
            f"The series share {counted(len(frame), 'return')}, and filtering needs at least "
            f"{_LEAST_FOR_MODEL}. Give longer series, or pass --no-filter."
        )
    if len(frame) < _ENOUGH_FOR_MODEL:
        notices.append(
            f"{who.label} was fitted to only {counted(len(frame), 'return')}, so is rough."
        )
    columns = {}
    for name in frame:
        try:
            columns[name], said = _standardised(model, frame[name].to_numpy())
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise InputError(
                f'{who} cannot filter "{name}": {cause(error).rstrip(".")}. Name another model '
                "with --model, or pass --no-filter."
            ) from error
        notices += [f'{who.label} on "{name}": {notice}.' for notice in said]
    return pd.DataFrame(columns, frame.index)


def _standardised(model: ReturnModel, returns: Array) -> tuple[Array, tuple[str, ...]]:
    fitted, _, residuals = fit_once(model, returns)
    return residuals, getattr(fitted, "notices", ())
