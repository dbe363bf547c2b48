"""The views of a copula selection, for one pair and for several."""

import math
from collections.abc import Iterator, Sequence

import attrs

from riskcore.dependence.families import identity_of
from riskcore.report.content import Block, Finding, Section, Table, View, probability
from riskcore.text import counted, day_name
from riskcore_portfolios.selection.conclusion import conclude
from riskcore_portfolios.selection.pairs import PairSelections
from riskcore_portfolios.selection.result import CopulaSelection

_TITLE = "Copula selection"
_FITS = {"mpl": "pseudo-likelihood", "itau": "inverting tau"}


def view_of_selection(selection: CopulaSelection) -> View:
    names = selection.record.get("series", ("first", "second"))
    return _view_of([(names, selection)], counted(len(selection._points), "day"))


def view_of_pair_selections(result: PairSelections) -> View:
    span = f"{day_name(result.days[0])} to {day_name(result.days[-1])}"
    treatment = f"filtered by {result.model}" if result.model else "not filtered"
    subject = f"{counted(len(result.days), 'return')}, {span}, {treatment}"
    return _view_of(list(result.selections.items()), subject)


def _view_of(pairs: Sequence[tuple[Sequence[str], CopulaSelection]], subject: str) -> View:
    tables = [_scores(names, selection) for names, selection in pairs]
    tables[-1] = attrs.evolve(tables[-1], legend=_legend(pairs[-1][1]))

    def sections() -> Iterator[Section]:
        for names, selection in pairs:
            yield Section(" and ".join(names), list(_blocks(names, selection)))

    return View(_TITLE, subject, [_finding(*pair) for pair in pairs], tables, sections)


def _finding(names: Sequence[str], selection: CopulaSelection) -> Finding:
    headline, status, reasons = conclude(selection)
    if windows := selection._windows:
        counts = windows.frame.family.value_counts().items()
        reasons.append(
            f"Chosen in {counted(len(windows.frame), 'window')} of {windows.window:,} days: "
            f"{', '.join(f'{family} {count}' for family, count in counts) or 'none'}."
        )
    return Finding(f"{' and '.join(names)}: {headline}", status, reasons)


def _scores(names: Sequence[str], selection: CopulaSelection) -> Table:
    rows = selection.to_frame().to_dict("records")
    columns = {
        "Family": [row["family"] for row in rows],
        "Parameters": [", ".join(f"{x:.4g}" for x in row["params"].values()) for row in rows],
        "AIC": [_fixed(row["aic"], 1) for row in rows],
        "Wins": [_fixed(row["wins"], 0) for row in rows],
        "Excess": [_fixed(row["excess"], 1) for row in rows],
        "p-value": [probability(row["p_value"]) for row in rows],
        "Result": [row["status"].replace("skipped", "") for row in rows],
    }
    shown = {title: cells for title, cells in columns.items() if any(cells)}
    align = "".join("<" if title in ("Family", "Parameters", "Result") else ">" for title in shown)
    title = f"{' and '.join(names)}: tau {selection.tau:.3f}"
    return Table(list(shown), align, list(zip(*shown.values(), strict=True)), title)


def _legend(selection: CopulaSelection) -> str:
    legend = f"Best first. Fitted by {_FITS[selection._method]}."
    for candidate in selection._candidates:
        if len(names := candidate.family.bounds) > 1:
            legend += f" Parameters of {identity_of(candidate.family).label}: {', '.join(names)}."
    if runner := selection._runner:
        legend += (
            f" Tested on {counted(runner.n_boot, 'draw')}, fitted by {_FITS[runner.method]}. "
            "Excess: how many standard deviations the statistic lies above the draws' mean."
        )
    return legend


def _blocks(names: Sequence[str], selection: CopulaSelection) -> Iterator[Block]:
    from riskcore_portfolios.selection import charts

    yield from charts.charts(names, selection)
    if len(matches := selection.matches):
        rows = [
            [
                *(m["family"], f"{probability(m['p_value'])} ({m['excess']:.1f})"),
                *(m["rival"], f"{probability(m['rival_p_value'])} ({m['rival_excess']:.1f})"),
                m["winner"],
            ]
            for m in matches.to_dict("records")
        ]
        yield Table(
            ["Family", "p-value (excess)", "Rival", "p-value (excess)", "Winner"],
            "<><><",
            rows,
            "Matches",
            f"Each is tested by {selection._match_test} with the other as the alternative. The "
            "larger p-value wins, and between equal ones the smaller excess.",
        )


def _fixed(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else f"{value:,.{decimals}f}"
