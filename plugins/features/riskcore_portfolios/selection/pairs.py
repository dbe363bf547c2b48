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
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.rolling.filtering import fit_once
from riskcore.forecasting.series import fingerprint
from riskcore.notices import merged
from riskcore.registry.identity import Identity, versions
from riskcore.results import Result
from riskcore.text import counted
from riskcore_portfolios.portfolio.assets import features_of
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


def select_pairs(
    returns: pd.DataFrame, model: Any, exog: Any = None, **settings: Any
) -> PairSelections:
    """Filter each column by ``model``, unless that is None, and select for each pair."""
    frame = as_frame(returns)
    notices, kind, frame.attrs = list(frame.attrs.get("notices", ())), frame.attrs.get("kind"), {}
    source = {"series": list(map(str, frame)), "data_sha256": fingerprint(frame.to_numpy())}
    pipeline = None if model is None else Pipeline(model)
    who = pipeline._identities() if pipeline else []
    if pipeline:
        notices += [notice for identity in who for notice in identity.notices]
        _check_length(frame, pipeline.name, notices)
        alone = pipeline.estimator is None and not pipeline.needs and exog is None
        if alone and isinstance(pipeline.model, ReturnModel):
            frame = _residuals(frame, pipeline.model, who[0], notices)
        else:
            frame = _probabilities(frame, pipeline, kind, exog, notices)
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
        "model": "+".join(identity.spec for identity in who) or None,
        "families": list(dict.fromkeys(spec for one in records for spec in one["families"])),
        "versions": records[0]["versions"] | versions(who),
    }
    label = pipeline.name if pipeline else None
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


def _check_length(frame: pd.DataFrame, model: str, notices: list[str]) -> None:
    if len(frame) < _LEAST_FOR_MODEL:
        raise InputError(
            f"The series share {counted(len(frame), 'return')}, and filtering needs at least "
            f"{_LEAST_FOR_MODEL}. Give longer series, or pass --no-filter."
        )
    if len(frame) < _ENOUGH_FOR_MODEL:
        notices.append(f"{model} was fitted to only {counted(len(frame), 'return')}, so is rough.")


def _probabilities(
    frame: pd.DataFrame, pipeline: Pipeline, kind: str | None, exog: Any, notices: list[str]
) -> pd.DataFrame:
    """Give each return's PIT under one fit to all the days. A forecaster lacks the first days."""
    columns, said = {}, {}
    for name, own in zip(frame, features_of(frame, exog, [pipeline]), strict=True):
        series = frame[name]
        series.attrs = {"notices": ()}  # those of the table are given once
        try:
            fitted = pipeline.in_sample(series, exog=own, kind=kind)
        except InputError as error:
            raise InputError(f'{pipeline.name} cannot filter "{name}": {error}') from error
        if fitted.pit is None or fitted.pit.hasnans:
            raise InputError(
                f'{pipeline.name} gives no whole distribution, so it cannot filter "{name}". Name '
                "another model with --model, or pass --no-filter."
            )
        # The first notice says that a fit in sample is no forecast, which it is not meant to be.
        columns[name], said[name] = fitted.pit, fitted.notices[1:]
    shared = pd.DataFrame(columns).dropna()
    notices += merged(said)
    if left := len(frame) - len(shared):
        notices.append(f"Left out the first {counted(left, 'day')}, which {pipeline.name} needs.")
    return shared


def _residuals(
    frame: pd.DataFrame, model: ReturnModel, who: Identity, notices: list[str]
) -> pd.DataFrame:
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
