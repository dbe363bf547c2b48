"""The table of a comparison at one level, and its conclusion in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.backtesting.comparison.scoring import Scoring
from riskcore.backtesting.comparison.significance import confidence_set, diebold_mariano
from riskcore.backtesting.engine import BacktestReport
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import verdicts_of
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import ByLevel, percent
from riskcore.text import counted


def rank(
    reports: Mapping[str, BacktestReport], level: float, by: Scoring, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """Score models on the same days, best first. Also return any notices."""
    histories, unequal = _on_equal_terms(reports, level)
    some = next(iter(histories.values()))
    scored = np.flatnonzero(np.isfinite(some.returns + some.var[level]))
    losses = {name: by.scores(own.forecasts._take(scored), level) for name, own in reports.items()}
    chosen, notices = _chosen_loss(by, losses, level)
    matrix = np.column_stack([losses[name][chosen] for name in reports])
    means = matrix.mean(axis=0)
    best = matrix[:, means.argmin()]
    in_set = confidence_set(matrix, settings.seed)
    rows = []
    for column, (name, report) in enumerate(reports.items()):
        verdict = own = report.verdict[level]
        if unequal:
            (verdict,) = verdicts_of(BacktestInputs(histories[name]), settings, {})
        tomorrow = report.forecasts.prediction
        rows.append(
            {
                "model": name,
                "level": level,
                "rank": 1 + int((means < means[column]).sum()),
                "status": verdict.status,
                "p_value": verdict.p_value,
                "faults": ", ".join(verdict.faults),
                "days": len(matrix),
                "hits": verdict.hits,
                "expected_hits": verdict.expected_hits,
                **{f"{k}_loss": float(np.mean(losses[name].get(k, math.nan))) for k in by.losses},
                "ranked_by": chosen,
                "dm_p_value": diebold_mariano(matrix[:, column], best),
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


def _chosen_loss(
    by: Scoring, losses: Mapping[str, Mapping[str, Array]], level: float
) -> tuple[str, list[str]]:
    first, fallback, *_ = by.losses
    chosen = by.chosen or first
    if not (lacking := [name for name, own in losses.items() if chosen not in own]):
        return chosen, []
    of_es = "es" in by.losses[chosen].needs
    fault = "ES is missing, infinite or not positive" if of_es else "the loss is not finite"
    problem = f"at {percent(level)} {fault} on some day for {_listed(lacking)}"
    if by.chosen:
        title = by.losses[chosen].title
        raise InputError(f"Cannot rank by {title}: {problem}. Rank by loss={fallback}.")
    return fallback, [f"Ranked by {by.losses[fallback].title}, because {problem}."]


def _on_equal_terms(
    reports: Mapping[str, BacktestReport], level: float
) -> tuple[dict[str, Forecasts], list[str]]:
    """Blank for every model what any lacks, or one could pass by withholding its worst days."""
    inputs = {name: report.forecasts for name, report in reports.items()}
    columns: dict[str, dict[str, Any]] = {
        "P&L": {name: each.returns for name, each in inputs.items()},
        "VaR": {name: each.var[level] for name, each in inputs.items()},
        "ES": {name: each.es.get(level) for name, each in inputs.items()},
        "PIT": {name: each.pit for name, each in inputs.items()},
    }
    blank, notices = next(iter(inputs.values())).returns * math.nan, []
    for what, own in columns.items():
        gaps = {name: ~np.isfinite(blank if each is None else each) for name, each in own.items()}
        anyone = np.any(list(gaps.values()), axis=0)
        if (anyone != np.all(list(gaps.values()), axis=0)).any():
            columns[what] = {n: (blank if c is None else c).mask(anyone) for n, c in own.items()}
            lacking = _listed([name for name, each in gaps.items() if each.any()])
            when = "" if anyone.all() else f" on {counted(int(anyone.sum()), 'day')}"
            notices.append(
                f"At {percent(level)} there is no {what} for {lacking}{when}, so the ranking's "
                f"verdicts use nobody's{' there' if when else ''}. A model's own report and "
                "own_status use all that it has."
            )
    histories = {
        name: each._replace(
            returns=columns["P&L"][name],
            var=ByLevel({level: columns["VaR"][name]}),
            es=ByLevel({} if columns["ES"][name] is None else {level: columns["ES"][name]}),
            pit=columns["PIT"][name],
        )
        for name, each in inputs.items()
    }
    return histories, notices


def conclude(table: pd.DataFrame, significance: float, loss: str) -> list[str]:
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
        f"But {row.model} does not pass on all that it gives: {row.own_diagnosis}."
        for row in table[(table.status == "pass") & (table.own_status != "pass")].itertuples()
    ]
    if others.empty:
        return sentences
    caveat = f", but is rejected: {best.diagnosis}" if best.status == "reject" else ""
    sentences.append(f"{best.model} ranks best by {loss}{caveat}.")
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
