"""The view of a comparison."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from riskcore import progress
from riskcore.backtesting import view as backtest_view
from riskcore.backtesting.comparison.result import Comparison
from riskcore.levels import percent
from riskcore.report.content import Block, Finding, Section, Table, View, number, probability


def view_of(comparison: Comparison) -> View:
    frame, titles = comparison.to_frame(), comparison._titles
    tables = {level: frame[frame.level == level] for level in comparison.conclusion}
    significance = comparison.record["significance"]
    findings = [
        Finding(f"At {percent(level)}: {first}", _overall(tables[level]), rest)
        for level, (first, *rest) in comparison.conclusion.items()
    ]

    def sections() -> Iterator[Section]:
        from riskcore.backtesting.comparison.charts import ranking
        from riskcore.forecasting.charts import Histories

        history = Histories()
        for level, table in tables.items():
            legend = backtest_view.LEGEND.format(percent(significance))
            chart = ranking(table, level, titles[table.ranked_by.iloc[0]])
            yield Section(
                f"Ranking at {percent(level)}", [_full_table(table, titles), legend, chart]
            )
        with progress.task("Drawing", len(frame)) as advance:
            for row in _rows(frame):
                report = comparison.reports[row.model]
                blocks: list[Block] = [
                    backtest_view.finding(report.verdict[row.level]),
                    history(report.forecasts, row.level),
                    *(backtest_view.test_table(report, level) for level in (row.level, None)),
                ]
                yield Section(f"{row.rank}. {row.model} at {percent(row.level)}", blocks)
                advance(1)

    forecasts = next(iter(comparison.forecasts.values()))
    name = forecasts.returns.name
    return View(
        "Comparison of risk models",
        f"{name}: {forecasts._span()}" if name else forecasts._span(),
        findings,
        [_short_table(table, level, titles) for level, table in tables.items()],
        sections,
        tables_on_page=False,
    )


def _overall(table: pd.DataFrame) -> str:
    return next(s for s in ("pass", "inconclusive", "reject") if (table.status == s).any())


def _short_table(table: pd.DataFrame, level: float, titles: Mapping[str, str]) -> Table:
    loss = table.ranked_by.iloc[0]
    rows = [
        [
            str(row.rank),
            row.model,
            f"{row.hits:,}",
            row.diagnosis.partition(", ")[0] if row.status == "reject" else row.status,
            number(getattr(row, f"{loss}_loss")),
            "best" if row.rank == 1 else probability(row.dm_p_value),
            "in" if row.in_mcs else "out",
            number(row.next_var),
        ]
        for row in _rows(table)
    ]
    legend = (
        f"{table.expected_hits.iloc[0]:,.1f} hits expected. Loss: mean {titles[loss]}, lower is "
        "better. DM p: Diebold-Mariano against the best. MCS: model confidence set. A rejected "
        "model's verdict is its first fault."
    )
    header = ["#", "Model", "Hits", "Verdict", "Loss", "DM p", "MCS", "Next VaR"]
    return Table(header, "><><>><>", rows, f"Ranking at {percent(level)}", legend)


def _full_table(table: pd.DataFrame, titles: Mapping[str, str]) -> Table:
    usual, always, *_ = titles
    first = usual if table.ranked_by.iloc[0] == always else table.ranked_by.iloc[0]
    rows = [
        [
            str(row.rank),
            row.model,
            f"{row.hits:,}",
            row.status,
            row.diagnosis.partition(", ")[0],
            number(getattr(row, f"{first}_loss")),
            number(getattr(row, f"{always}_loss")),
            "best" if row.rank == 1 else probability(row.dm_p_value),
            f"{row.mcs_p_value:.3f}",
            number(row.next_var),
            number(row.next_es),
        ]
        for row in _rows(table)
    ]
    legend = (
        f"{table.expected_hits.iloc[0]:,.1f} hits are expected. Ranked by mean "
        f"{titles[table.ranked_by.iloc[0]]}; lower is better. A small DM p (Diebold-Mariano) says "
        "that a model's loss differs from the best. A model whose MCS p is above the significance "
        "is in the model confidence set, which allows for the number of models compared."
    )
    losses = (titles[name][0].upper() + titles[name][1:] for name in (first, always))
    header = ["#", "Model", "Hits", "Verdict", "First fault", *losses, "DM p"]
    return Table([*header, "MCS p", "Next VaR", "Next ES"], "><><<>>>>>>", rows, legend=legend)


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples())
