"""The views of a portfolio's prediction, history and stresses, alone and with its backtest."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import pandas as pd

from riskcore.backtesting import view as backtest_view
from riskcore.forecasting import view as forecast_view
from riskcore.levels import percent
from riskcore.report.content import Block, Finding, Section, Table, View, number
from riskcore.text import day_name
from riskcore_portfolios.portfolio.history import PortfolioForecasts
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.report import PortfolioReport
from riskcore_portfolios.portfolio.stress import PortfolioStress

# The most rows of a table in a terminal, and on a page.
_SHORT, _LONG = 10, 30


def view_of_prediction(prediction: PortfolioPrediction) -> View:
    tables = [_figures(prediction), *_parts(prediction, _SHORT), *_dependence(prediction, _SHORT)]
    return View(
        "Portfolio",
        prediction.name,
        [forecast_view.finding(prediction)],
        tables,
        lambda: [_next_forecast(prediction), *_latest_dependence(prediction)],
        tables_on_page=False,
    )


def view_of_history(history: PortfolioForecasts) -> View:
    view = forecast_view.view_of_forecasts(history)
    return attrs.evolve(view, sections=lambda: [*view.sections(), _through_history(history)])


def view_of_stress(stress: PortfolioStress) -> View:
    return View(
        "Stress",
        stress.name,
        [_stress_finding(stress)],
        _stress_tables(stress, _SHORT),
        lambda: [_stress_section(stress)],
        tables_on_page=False,
    )


def view_of_report(report: PortfolioReport) -> View:
    prediction, history = report.prediction, report.forecasts
    legend = backtest_view.LEGEND.format(percent(report.record["significance"]))
    rows = [
        [
            percent(level),
            f"{hits.sum():,}",
            f"{report.verdict[level].expected_hits:,.1f}",
            report.verdict[level].status,
        ]
        for level, hits in history.hits.items()
    ]
    hits = Table(
        ["Level", "Hits", "Expected", "Verdict"], "<>><", rows, f"Backtest of {history._span()}"
    )

    def sections() -> Iterator[Section]:
        yield _next_forecast(prediction)
        if report.what_if:
            yield Section("What if", _what_if(prediction, report.what_if, _LONG))
        yield from map(_stress_section, report.stresses)
        for level in (*history.levels, None):
            if (tests := backtest_view.test_table(report, level)).rows:
                drawn = [] if level is None else forecast_view.charts(history, level)
                yield Section(backtest_view._title(level), [*drawn, tests, legend])
        if isinstance(history, PortfolioForecasts):
            yield _through_history(history)
        yield from _latest_dependence(prediction)

    tables = list(view_of_prediction(prediction).tables)
    tables += _what_if(prediction, report.what_if, _SHORT) if report.what_if else []
    tables += [table for stress in report.stresses for table in _stress_tables(stress, _SHORT)]
    findings = [forecast_view.finding(prediction), *map(_stress_finding, report.stresses)]
    return View(
        "Portfolio",
        prediction.name,
        [*findings, *map(backtest_view.finding, report.verdict.values())],
        [*tables, hits],
        sections,
        tables_on_page=False,
    )


def _next_forecast(prediction: PortfolioPrediction) -> Section:
    from riskcore_portfolios.portfolio import charts

    level = max(prediction.es)
    title = f"Contributions to ES at {percent(level)}"
    caption = "Each position's mean loss on the portfolio's worst paths. A negative one is a hedge."
    drawn = [charts.bars(prediction.contributions[level], title, caption), charts.paths(prediction)]
    tables = [_figures(prediction), *_parts(prediction, _LONG)]
    return Section("The next forecast", [*tables, *drawn, *_worst_scenarios(prediction)])


def _latest_dependence(prediction: PortfolioPrediction) -> Iterator[Section]:
    from riskcore_portfolios.portfolio import charts

    if len(prediction.dependence):
        blocks: list[Block] = [*_dependence(prediction, _LONG), charts.pairs(prediction)]
        yield Section("The latest dependence", blocks)


def _through_history(history: PortfolioForecasts) -> Section:
    from riskcore_portfolios.portfolio import charts

    return Section("Contributions through history", [charts.through_history(history)])


def _figures(prediction: PortfolioPrediction) -> Table:
    rows = [
        [
            percent(level),
            number(var),
            number(prediction.var_error[level], 2),
            number(prediction.es[level]),
            number(prediction.es_error[level], 2),
        ]
        for level, var in prediction.var.items()
    ]
    size = prediction.distribution.size  # type: ignore[attr-defined]
    simulated = size == prediction.record["n_paths"]
    source = f"simulating {size:,} paths" if simulated else f"having only {size:,} scenarios"
    legend = (
        f"Losses, {_unit(prediction.kind)}. "
        f"Mean {number(prediction.mean)}, volatility {number(prediction.sigma)}.\n"
        f"± is the standard error from {source}."
    )
    title = f"Forecast for {forecast_view._period(prediction)}"
    return Table(["Level", "VaR", "±", "ES", "±"], "<>>>>", rows, title, legend)


def _unit(kind: str) -> str:
    return "in money" if kind == "pnl" else "as simple returns"


def _holding(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def _largest(
    frame: pd.DataFrame,
    by: str,
    most: int,
    header: Sequence[str],
    cells: Callable[[Any], Sequence[str]],
    title: str,
    legend: str = "",
) -> Table:
    """Tabulate the rows that matter most, and the sum of the others."""
    names = list(map(str, frame.index))
    if len(frame) > most + 1:
        frame = frame[frame.any(axis=1)].sort_values(by, key=abs, ascending=False, kind="stable")
        names = list(map(str, frame.index))
    if len(frame) > most + 1:
        names[most:] = [f"{len(frame) - most:,} others"]
        frame = pd.concat([frame.iloc[:most], frame.iloc[most:].sum().to_frame().T])
    rows = [[name, *cells(row)] for name, (_, row) in zip(names, frame.iterrows(), strict=True)]
    return Table(header, "<" + ">" * (len(header) - 1), rows, title, legend)


def _held(prediction: PortfolioPrediction) -> str:
    return "Position" if prediction._outlook.book.in_money else "Weight"


def _parts(prediction: PortfolioPrediction, most: int) -> list[Table]:
    top = max(prediction.es)
    es, keys = prediction.es[top], [f"var_{top}", *(f"es_{level}" for level in prediction.es)]
    header = [
        _held(prediction),
        f"VaR {percent(top)}",
        *(f"ES {percent(a)}" for a in prediction.es),
    ]

    def cells(row: Any) -> list[str]:
        share = f"{row[keys[-1]] / es:.1%}" if 0 < es < math.inf else ""
        return [_holding(row["weight"]), *(number(row[key]) for key in keys), share]

    frames = {"Asset": prediction._by_asset()}
    if prediction._outlook.groups is not None:
        frames["Group"] = prediction.by_group()
    title = "Contributions to ES and VaR, by {}"
    return [
        _largest(
            frame, keys[-1], most, [by, *header, "Share of ES"], cells, title.format(by.lower())
        )
        for by, frame in frames.items()
    ]


def _worst_scenarios(prediction: PortfolioPrediction) -> list[Table]:
    if not (amounts := prediction._outlook.book.value * prediction.weights).any():
        return []
    rows = []
    for path, loss in (-(prediction.scenarios @ amounts)).nlargest(5).items():
        moves = prediction.scenarios.loc[path]  # type: ignore[call-overload]
        worst = moves[(moves * amounts).nsmallest(3).index]
        rows.append([number(loss), ", ".join(f"{a} {move:+.1%}" for a, move in worst.items())])
    return [
        Table(["Loss", "Returns of the costliest positions"], "><", rows, "The worst scenarios")
    ]


def _what_if(now: PortfolioPrediction, then: PortfolioPrediction, most: int) -> list[Table]:
    rows = [
        [
            f"{name} {percent(level)}",
            *map(number, (old[level], new[level], new[level] - old[level])),
        ]
        for level in now.var
        for name, old, new in (("VaR", now.var, then.var), ("ES", now.es, then.es))
    ]
    title, top = "What if: other holdings on the same paths", max(now.es)
    figures = Table(["", "As held", "What if", "Change"], "<>>>", rows, title)
    parts = [now.weights, then.weights, now.contributions[top], then.contributions[top]]
    frame = pd.concat(parts, axis=1, keys=["old", "new", "was", "is"])
    frame = frame.assign(change=frame["is"] - frame["was"])[frame["old"] != frame["new"]]

    def cells(row: Any) -> list[str]:
        return [_holding(row["old"]), _holding(row["new"]), number(row["was"]), number(row["is"])]

    header = ["Asset", _held(now), "What if", f"ES {percent(top)}", "What if"]
    title = "The holdings that change, and their contributions"
    return [figures, _largest(frame, "change", most, header, cells, title)]


def _stress_finding(stress: PortfolioStress) -> Finding:
    how = "Given" if "shocks" in stress.record["stress"] else "Replaying"
    outcome = f"{'loses' if stress.loss >= 0 else 'gains'} {number(abs(stress.loss))}"
    mean = " on average" * (how == "Given")
    return Finding(f"{how} {stress.name}, the portfolio {outcome}{mean}.", "neutral")


def _stress_tables(stress: PortfolioStress, most: int) -> list[Table]:
    frame = stress.to_frame()
    tails = [
        f"{percent(a)} VaR {number(v)}, ES {number(stress.es[a])}" for a, v in stress.var.items()
    ]
    scope = "Given the shock" if "shocks" in stress.record["stress"] else "On one of these days"
    legend = f"The whole loss is {number(stress.loss)}, {_unit(stress.kind)}."
    legend += f"\n{scope}: {'; '.join(tails)}." if tails else ""

    def cells(row: Any) -> list[str]:
        move = f"{row['return']:+.1%}" if row.name in frame.index and "return" in row else ""
        return [_holding(row["weight"]), move, number(row["loss"])]

    held = frame[frame["weight"] != 0]
    header, title = ["Asset", "Held", "Return", "Loss"], f"Stress: {stress.name}"
    tables = [
        _largest(held[["weight", "return", "loss"]], "loss", most, header, cells, title, legend)
    ]
    if "group" in frame:
        sums, header = held.groupby("group")[["weight", "loss"]].sum(), ["Group", "Held", "Loss"]
        tables.append(_largest(sums, "loss", most, header, lambda row: cells(row)[::2], "By group"))
    return tables


def _stress_section(stress: PortfolioStress) -> Section:
    from riskcore_portfolios.portfolio import charts

    chart = charts.bars(stress.contributions, "Loss by position", "A negative one is a gain.")
    return Section(f"Stress: {stress.name}", [*_stress_tables(stress, _LONG), chart])


def _dependence(prediction: PortfolioPrediction, most: int) -> list[Table]:
    return (
        [_pairs(prediction, most), *_copula(prediction, most)] if len(prediction.dependence) else []
    )


def _pairs(prediction: PortfolioPrediction, most: int) -> Table:
    frame = prediction.dependence.sort_values("tau", key=abs, ascending=False)
    columns = ["tau", "fitted_tau", "lower_tail", "fitted_lower_tail"]
    rows = [
        [f"{row['first']}, {row['second']}", *(f"{row[name]:.2f}" for name in columns)]
        for row in frame.iloc[:most].to_dict("records")
    ]
    paired = prediction._outlook.pairs.assets
    days, end = len(prediction._outlook.pairs.points), day_name(prediction.copula_as_of)
    return Table(
        ["Pair", "Tau", "Fitted", "Lower tail", "Fitted"],
        "<>>>>",
        rows,
        f"Dependence in the {days:,} days to {end}",
        "Lower tail: the chance that one is in its worst tenth, given that the other is."
        + "\nOnly the largest holdings are paired."
        * (len(paired) < len(prediction._outlook.members))
        + "\nFitted is for tomorrow." * hasattr(prediction.copula, "update")
        + _rest(len(frame), len(rows)),
    )


def _copula(prediction: PortfolioPrediction, most: int) -> list[Table]:
    """Tabulate a vine's pairs, or whatever table another joint model gives."""
    frame = prediction._copula_frame()
    if frame is None:
        return []
    title, shown = "Fitted copula", frame.iloc[:most]
    if not {"pair", "given", "family", "parameters"} <= set(frame):
        table = Table.of(shown)
        header, align, rows = table.header, table.align, table.rows
    else:
        header, align = ["Pair | given", "Family", "Parameters"], "<<<"
        rows = [
            [
                " | ".join(", ".join(map(str, row[key])) for key in ("pair", "given") if row[key]),
                row["family"],
                ", ".join(f"{name} {value:.3g}" for name, value in row["parameters"].items()),
            ]
            for row in shown.to_dict("records")
        ]
    return [Table(header, align, rows, title, _rest(len(frame), len(rows)).strip())]


def _rest(count: int, shown: int) -> str:
    return f"\nThe JSON has {count - shown:,} more." if count > shown else ""
