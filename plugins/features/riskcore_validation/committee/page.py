"""The committee's page: a first sheet that stands alone, then desks, register and signatures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from riskcore.backtesting import view as backtest_view
from riskcore.backtesting.report import BacktestReport
from riskcore.dates import dates_of
from riskcore.levels import percent
from riskcore.report.added import added_sections
from riskcore.report.content import Block, Finding, Fold, Section, Table, View
from riskcore.text import counted, day_name
from riskcore_files.forecasts.columns import STRESSED_VAR
from riskcore_validation.capital import capital_of
from riskcore_validation.committee import tables
from riskcore_validation.committee.desk import QUARTERS, Desk
from riskcore_validation.committee.words import plain_finding
from riskcore_validation.periods import LEVEL, YEAR, Standing

_STATUS_OF_ZONE = {"green": "pass", "amber": "warning", "red": "reject"}
_NO_FIRM = (
    "The multiplier and the capital belong to the whole firm, whose VaR is not the sum of its "
    'desks\'. To have them, add its rows as a desk named "Total", or name that desk with --total.'
)
_SIGNERS = ("Prepared by", "Validated by", "Approved by")
_CHECK = (
    "The limits and multipliers come from copies of the Basel texts. Check them against the rules "
    "of your jurisdiction."
)


def of_desk(report: BacktestReport, view: View) -> View:
    """Make the page of a single desk."""
    forecasts = report.forecasts
    name = forecasts.name or forecasts.record.get("file", "The desk")
    desk = Desk(name, report, report.record, report.headline.status)

    def front() -> Iterator[Block]:
        yield period([desk], forecasts.record)
        yield plain_finding(backtest_view.headline(report.headline))
        yield summary([desk], "")
        if not math.isnan(desk.standing.multiplier):
            yield " ".join(["If this is the firm's whole book:", *_multipliers(desk.standing)])
        if STRESSED_VAR in forecasts.extras and (capital := capital_of(forecasts)):
            yield tables.capital(capital, desk.money)
        yield from tables.waivers({"": forecasts})

    def sections() -> Iterator[Section]:
        yield Section("The desk", list(desk.page(charted=True)), own_page=True)
        yield register([desk])
        yield signatures()
        legend = backtest_view.LEGEND.format(percent(report.record["significance"]))
        drawn = [chart for at in forecasts.levels for chart in backtest_view.charts(report, at)]
        blocks: list[Block] = [*desk.tests(), legend, Fold("The charts behind the tests", drawn)]
        yield Section("Statistical tests", blocks, own_page=True)

    return attrs.evolve(view, front=front, sections=sections)


def period(desks: Sequence[Desk], record: Mapping[str, Any]) -> str:
    """Say which days were judged, and the date that the standing is of."""
    if (span := _span(desks)) is None:
        return "The rows have no dates."
    told = f"Period: {span[0]} to {span[1]}. Standing as of {record.get('as_of', span[1])}."
    if vectors := record.get("scenarios"):
        told += f" VaR and ES are of the scenario vectors in {vectors.get('file', 'a table')}."
    return told


def summary(desks: Sequence[Desk], more: str) -> Table:
    """Give each desk a row: its standing, its result and its fault in words."""
    table = tables.standing_table("Desk", [(desk.name, desk.levels) for desk in desks])
    span = _span(desks)
    rows = [
        [*row, desk.result, desk.faults() + (desk.ends_before(span[1]) if span else "")]
        for row, desk in zip(table.rows, desks, strict=True)
    ]
    legend = (
        f"Counts, zone, attribution and eligibility under FRTB are of the last {YEAR} days, in "
        "which the greater count of the actual and the hypothetical P&L holds. Result and finding "
        f"add statistical tests, and are of the whole period. {more}"
    )
    header, title = [*table.header, "Result", "Finding"], "Exceptions and findings"
    return Table(header, f"{table.align}<<", rows, title, f"{legend}\n{table.legend}", "summary")


def of_firm(firm: Desk | None) -> Iterator[Block]:
    """Give the firm's zone, multiplier and capital, or say what they lack."""
    if firm is None:
        yield _NO_FIRM
        return
    own = firm.standing
    count = f"{counted(own.exceptions, 'exception')} at {percent(own.level)} in"
    opening = f"The firm ({firm.name}) has {count} {counted(own.days, 'day')}"
    if _span([firm]):
        opening += f" up to {day_name(own.date)}"
    if math.isnan(own.multiplier):
        lacks = f"A multiplier needs {YEAR} days of one-day VaR at {percent(LEVEL)}."
        yield Finding(f"{opening}.", "neutral", [lacks])
        return
    status = _STATUS_OF_ZONE[str(own.zone)]
    yield Finding(f"{opening}: the {own.zone} zone.", status, _multipliers(own))
    if capital := capital_of(firm.report.forecasts):
        yield tables.capital(capital, firm.money)


def _multipliers(own: Standing) -> list[str]:
    frtb = "" if math.isnan(own.frtb_multiplier) else f", and {own.frtb_multiplier:.2f} under FRTB"
    reasons = [f"The multiplier is {own.multiplier:.2f} under Basel 2.5{frtb}."]
    if own.exceptions_after_waivers < own.exceptions:
        reasons.append(
            f"After waivers it has {own.exceptions_after_waivers}: the {own.zone_after_waivers} "
            f"zone, and {own.multiplier_after_waivers:.2f} under Basel 2.5."
        )
    return reasons


def overview(desks: Sequence[Desk]) -> Iterator[Section]:
    """Show the desks' year side by side, and what the waivers change."""
    zones = tables.zones([(desk.name, desk.quarters()) for desk in desks], QUARTERS)
    waivers = list(tables.waivers({desk.name: desk.report.forecasts for desk in desks}))
    if zones.rows or waivers:
        yield Section("Quarters and waivers" if waivers else "Quarters", [zones, *waivers])


def of_each(desks: Sequence[Desk], charted: int) -> Iterator[Section]:
    """Give each desk a sheet. Its tests are folded away, since they would fill three more."""
    for rank, desk in enumerate(desks):
        tests = list(desk.tests())
        if rank < charted:
            added, failures = added_sections(desk.report)
            tests += [*(block for section in added for block in section.blocks), *failures]
        folded = Fold("All the verdicts and tests", [*tests, *desk.report.notices])
        yield Section(desk.name, [*desk.page(rank < charted), folded], own_page=rank < charted)


def register(desks: Sequence[Desk]) -> Section:
    legend = (
        "A loss is shown if it is an exception. The excess over VaR and the multiple of VaR are "
        "those of the greater loss. Other levels open on the screen, and --out writes all."
    )
    blocks = [block for desk in desks for block in desk.register()]
    return Section("Register of exceptions", [legend, *blocks], own_page=True)


def signatures() -> Section:
    rows = [[role, "", "", ""] for role in _SIGNERS]
    table = Table(["", "Name", "Date", "Signature"], "<<<<", rows, legend=_CHECK, style="form")
    return Section("Sign-off", [table])


def _span(desks: Sequence[Desk]) -> tuple[str, str] | None:
    dated = [dates_of(desk.report.forecasts.returns.index) for desk in desks]
    ends = [day_name(dates[end]) for dates in dated if dates is not None for end in (0, -1)]
    return (min(ends), max(ends)) if ends else None
