"""The table of a comparison at one level, and its conclusion in words."""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtri

from riskcore.arrays import Array
from riskcore.backtesting.comparison import scoring
from riskcore.backtesting.engine import BacktestReport
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import Verdict, verdicts_of
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import ByLevel, percent, tail_probability
from riskcore.registry.parameters import check_choice

LOSSES = {"fz0": "FZ0 loss", "quantile": "quantile loss", "linex": "Linex loss"}


@attrs.frozen
class Scoring:
    """``loss`` None means FZ0 where every model has one, else the quantile loss."""

    loss: str | None
    linex_a: float | None

    def __attrs_post_init__(self) -> None:
        if self.loss is not None:
            check_choice("loss", self.loss, tuple(LOSSES))
        if self.linex_a is not None and not 0 < abs(self.linex_a) < math.inf:
            raise InputError(f"linex_a={self.linex_a} is not valid. Use a number other than 0.")

    def losses(self, forecasts: Forecasts, level: float) -> dict[str, Array]:
        """Return each loss that is finite on every day."""
        returns, var = forecasts.returns.to_numpy(), forecasts.var[level].to_numpy()
        p = tail_probability(level)
        # For normal returns, this a makes the true VaR the forecast with the least Linex loss.
        a = self.linex_a or 2 * float(ndtri(p))
        with np.errstate(all="ignore"):
            losses = {
                "quantile": scoring.quantile_loss(returns, var, p),
                "linex": scoring.linex_loss(returns, var, a),
            }
            if level in forecasts.es:
                losses["fz0"] = scoring.fz0_loss(returns, var, forecasts.es[level].to_numpy(), p)
            return {name: loss for name, loss in losses.items() if np.isfinite(loss @ loss)}


def rank(
    reports: Mapping[str, BacktestReport], level: float, by: Scoring, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """Score models on the same days, best first. Also return any notices."""
    losses = {name: by.losses(report.forecasts, level) for name, report in reports.items()}
    chosen, notices = by.loss or "fz0", []
    if lacking := [name for name in reports if chosen not in losses[name]]:
        fault = (
            "ES is missing, infinite or not positive" if chosen == "fz0" else "the loss overflows"
        )
        problem = f"at {percent(level)} {fault} on some day for {_listed(lacking)}"
        if by.loss:
            raise InputError(f"Cannot rank by {LOSSES[chosen]}: {problem}. Rank by loss=quantile.")
        chosen, notices = "quantile", [f"Ranked by quantile loss, because {problem}."]
    matrix = np.column_stack([losses[name][chosen] for name in reports])
    means = matrix.mean(axis=0)
    best = matrix[:, means.argmin()]
    in_set = scoring.confidence_set(matrix, settings.seed)
    verdicts, unequal = _on_equal_terms(reports, level)
    rows = []
    for column, (name, report) in enumerate(reports.items()):
        verdict, own, tomorrow = verdicts[name], report.verdict[level], report.forecasts.prediction
        rows.append(
            {
                "model": name,
                "level": level,
                "rank": 1 + int((means < means[column]).sum()),
                "status": verdict.status,
                "p_value": verdict.p_value,
                "faults": ", ".join(verdict.faults),
                "days": len(report.forecasts),
                "hits": verdict.hits,
                "expected_hits": verdict.expected_hits,
                **{f"{k}_loss": float(np.mean(losses[name].get(k, math.nan))) for k in LOSSES},
                "ranked_by": chosen,
                "dm_p_value": scoring.diebold_mariano(matrix[:, column], best),
                "mcs_p_value": float(in_set[column]),
                "in_mcs": bool(in_set[column] > settings.significance),
                "next_var": tomorrow.var[level] if tomorrow else math.nan,
                "next_es": tomorrow.es.get(level, math.nan) if tomorrow else math.nan,
                "diagnosis": ", ".join(verdict.diagnosis),
                "own_status": own.status,
                "own_diagnosis": ", ".join(own.diagnosis),
            }
        )
    return pd.DataFrame(rows).sort_values("rank", kind="stable"), [*notices, *unequal]


def _on_equal_terms(
    reports: Mapping[str, BacktestReport], level: float
) -> tuple[dict[str, Verdict], list[str]]:
    """Judge every model on the inputs that all have, or one could pass by withholding some."""
    histories = {name: report.forecasts for name, report in reports.items()}
    lacking = {
        "ES": [
            n
            for n, f in histories.items()
            if level not in f.es or not np.isfinite(f.es[level]).any()
        ],
        "PIT": [name for name, forecasts in histories.items() if forecasts.pit is None],
    }
    withheld = {what: names for what, names in lacking.items() if 0 < len(names) < len(reports)}
    if not withheld:
        return {name: report.verdict[level] for name, report in reports.items()}, []
    verdicts = {}
    for name, forecasts in histories.items():
        shared = forecasts._replace(
            var=ByLevel({level: forecasts.var[level]}),
            es=ByLevel({}) if "ES" in withheld else forecasts.es,
            pit=None if "PIT" in withheld else forecasts.pit,
        )
        (verdicts[name],) = verdicts_of(BacktestInputs(shared), reports[name]._settings, {})
    return verdicts, [
        f"At {percent(level)} there is no {what} for {_listed(names)}, so the ranking's verdicts "
        f"test nobody's. A model's own report and own_status do test its {what}."
        for what, names in withheld.items()
    ]


def conclude(table: pd.DataFrame, significance: float) -> list[str]:
    """Say which models pass, which ranks best, and which cannot be told from it."""
    best, others = table.iloc[0], table.iloc[1:]
    passing = list(table.model[table.status == "pass"])
    if passing:
        verb = "passes" if len(passing) == 1 else "pass"
        sentences = [f"{len(passing)} of {len(table)} {verb} the backtests: {_listed(passing)}."]
    elif (table.status == "inconclusive").any():
        sentences = ["No model passes the backtests, and for some they are inconclusive."]
    else:
        sentences = ["No model passes the backtests."]
    sentences += [
        f"But {row.model} fails a test that not all can take: {row.own_diagnosis}."
        for row in table[(table.status == "pass") & (table.own_status != "pass")].itertuples()
    ]
    if others.empty:
        return sentences
    caveat = f", but is rejected: {best.diagnosis}" if best.status == "reject" else ""
    sentences.append(f"{best.model} ranks best by {LOSSES[best.ranked_by]}{caveat}.")
    # An erratic loss keeps even the worst model in the set, which says nothing for that model.
    rejected = (others.status == "reject") | (others.own_status == "reject")
    confidence = f"{percent(1 - significance)} model confidence set"
    if close := list(others.model[others.in_mcs & ~rejected]):
        sentences.append(f"It cannot be told apart from {_listed(close)} ({confidence}).")
    elif others.in_mcs.any():
        sentences.append(f"The others in the {confidence} are rejected by the backtests.")
    else:
        sentences.append(f"It is alone in the {confidence}.")
    sound = table.model[(table.status == "pass") & (table.own_status == "pass")]
    if len(sound) and sound.iloc[0] != best.model:
        sentences.append(f"The best that passes is {sound.iloc[0]}.")
    return sentences


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
