"""The views of a portfolio's prediction, alone and with its backtest."""

import math
from collections.abc import Iterator

from riskcore.backtesting import view as backtest_view
from riskcore.forecasting import view as forecast_view
from riskcore.levels import percent
from riskcore.report.content import Block, Section, Table, View, number
from riskcore.text import day_name
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.report import PortfolioReport

_SHORT = 10


def view_of_prediction(prediction: PortfolioPrediction) -> View:
    tables = [*_figures(prediction), _pairs(prediction, _SHORT)]
    return View(
        "Portfolio",
        prediction.name,
        [forecast_view.finding(prediction)],
        [*tables, *_copula(prediction, _SHORT)],
        lambda: _sections(prediction),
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
        yield from _sections(prediction)
        for level in (*history.levels, None):
            if (tests := backtest_view.test_table(report, level)).rows:
                drawn = [] if level is None else forecast_view.charts(history, level)
                yield Section(backtest_view._title(level), [*drawn, tests, legend])

    return View(
        "Portfolio",
        prediction.name,
        [forecast_view.finding(prediction), *map(backtest_view.finding, report.verdict.values())],
        [*view_of_prediction(prediction).tables, hits],
        sections,
        tables_on_page=False,
    )


def _sections(prediction: PortfolioPrediction) -> Iterator[Section]:
    from riskcore_portfolios.portfolio import charts

    yield Section("The next forecast", [*_figures(prediction), charts.parts(prediction)])
    blocks: list[Block] = [_pairs(prediction), *_copula(prediction)]
    yield Section("The latest dependence", [*blocks, charts.pairs(prediction)])


def _figures(prediction: PortfolioPrediction) -> list[Table]:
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
    legend = (
        f"Losses, {'in money' if prediction.kind == 'pnl' else 'as simple returns'}. "
        f"Mean {number(prediction.mean)}, volatility {number(prediction.sigma)}.\n"
        f"± is the standard error from simulating {prediction.record['n_paths']:,} paths."
    )
    title = f"Forecast for {forecast_view._period(prediction)}"
    return [
        Table(["Level", "VaR", "±", "ES", "±"], "<>>>>", rows, title, legend),
        _parts(prediction),
    ]


def _parts(prediction: PortfolioPrediction) -> Table:
    parts, top = prediction.contributions, max(prediction.es)
    es = prediction.es[top]
    rows = [
        [
            str(asset),
            f"{weight:.4g}",
            *(number(parts[level].iloc[i]) for level in parts),
            f"{parts[top].iloc[i] / es:.1%}" if 0 < es < math.inf else "",
        ]
        for i, (asset, weight) in enumerate(prediction.weights.items())
    ]
    header = ["Asset", "Weight", *(f"ES {percent(a)}" for a in parts), f"Share at {percent(top)}"]
    return Table(header, "<" + ">" * (len(header) - 1), rows, "Contributions to ES")


def _pairs(prediction: PortfolioPrediction, most: int | None = None) -> Table:
    frame = prediction.dependence.sort_values("tau", key=abs, ascending=False)
    columns = ["tau", "fitted_tau", "lower_tail", "fitted_lower_tail"]
    rows = [
        [f"{row['first']}, {row['second']}", *(f"{row[name]:.2f}" for name in columns)]
        for row in frame.iloc[:most].to_dict("records")
    ]
    days, end = len(prediction._points), day_name(prediction.copula_as_of)
    return Table(
        ["Pair", "Tau", "Fitted", "Lower tail", "Fitted"],
        "<>>>>",
        rows,
        f"Dependence in the {days:,} days to {end}",
        "Lower tail: the chance that one is in its worst tenth, given that the other is."
        + _rest(len(frame), len(rows)),
    )


def _copula(prediction: PortfolioPrediction, most: int | None = None) -> list[Table]:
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
    return f"\nThe report has {count - shown:,} more." if count > shown else ""
