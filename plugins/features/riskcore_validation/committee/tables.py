"""The tables of a review: standings, periods, waivers, capital and the register."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import percent
from riskcore.report.content import Table
from riskcore.text import counted, day_name
from riskcore_validation.capital import AVERAGED_DAYS, HORIZON, Capital
from riskcore_validation.committee.words import Money
from riskcore_validation.periods import LEVEL, YEAR, Standing, main_level, period_ends, standings

EXTENSION = (
    f"* Basel's zones are for {YEAR} days at {percent(LEVEL)}. This one is our extension of them."
)
_ABSENT = "–"
_MOST_ROWS = 200

Levels = Sequence[Standing]
"""One day's standing at each level, with the main level first."""


def by_day(forecasts: Forecasts, ends: list[int]) -> list[Levels]:
    """Group the standings on the days at these positions."""
    found, count, main = standings(forecasts, ends), len(forecasts.levels), main_level(forecasts)
    days = (found[start : start + count] for start in range(0, len(found), count))
    return [sorted(day, key=lambda own: own.level != main) for day in days]


def standing_table(first: str, rows: Sequence[tuple[str, Levels]], title: str = "") -> Table:
    """Give a row to each desk or period. A column that would be empty throughout is left out."""
    mains = [levels[0] for _, levels in rows]
    level = max((own.level for own in mains), key=lambda each: (each == LEVEL, each))
    at = [{own.level: own for own in levels} for _, levels in rows]

    def counts(level: float, field: str) -> list[str]:
        return [_count(getattr(own.get(level), field, None)) for own in at]

    columns = {
        "Days": [str(own.days) for own in mains],
        f"Actual {percent(level)}": counts(level, "actual_exceptions"),
        f"Hypoth. {percent(level)}": counts(level, "hypothetical_exceptions"),
    }
    if counts(level, "exceptions") != counts(level, "exceptions_after_waivers"):
        columns["After waivers"] = counts(level, "exceptions_after_waivers")
    for other in sorted({each for own in at for each in own} - {level}, reverse=True):
        columns[f"At {percent(other)}"] = counts(other, "exceptions")
    numbers = sum(set(cells) != {_ABSENT} for cells in columns.values())
    columns["Zone"] = [_zone(own.zone, own) for own in mains]
    columns["Attribution"] = [_attribution(own) for own in mains]
    if any(own.eligible is not None or own.attribution for own in mains):
        columns["Eligible"] = [_eligible(own.eligible) for own in mains]
    columns = {name: cells for name, cells in columns.items() if set(cells) != {_ABSENT}}
    cells = [list(row) for row in zip([name for name, _ in rows], *columns.values(), strict=True)]
    notes = [EXTENSION] if any(own.extension for own in mains) else []
    if any(own.attribution and own.days < YEAR for own in mains):
        notes = [f"{EXTENSION} Attribution on fewer days is only a guide."]
    align = "<" + ">" * numbers + "<" * (len(columns) - numbers)
    return Table([first, *columns], align, cells, title, "".join(notes))


def periods(forecasts: Forecasts, frequency: str, most: int | None = None) -> Table:
    """Tabulate one desk's standing at the ends of its last periods."""
    ends = list(period_ends(forecasts, frequency).values())[-most if most else 0 :]
    rows = [(day_name(levels[0].date), levels) for levels in by_day(forecasts, ends)]
    title = f"Exceptions in the {YEAR} days up to each {frequency}'s last day"
    return standing_table("Up to", rows, title)


def zones(desks: Sequence[tuple[str, Mapping[str, Standing]]], most: int) -> Table:
    """Set the desks' zones side by side, for the last periods."""
    names = sorted({period for _, own in desks for period in own})[-most:]
    rows = [
        [desk, *(_zone(own[name].zone, own[name]) if name in own else _ABSENT for name in names)]
        for desk, own in desks
        if own
    ]
    legend = EXTENSION if any(cell.endswith("*") for row in rows for cell in row[1:]) else ""
    title = f"Zone on the {YEAR} days up to each quarter's end"
    return Table(["Desk", *names], "<" * (len(names) + 1), rows, title, legend)


def asked_periods(desks: Mapping[Any, Forecasts], record: Mapping[str, Any]) -> Iterator[Table]:
    """Tabulate the periods that ``--periods`` asks for, desk by desk."""
    if frequency := record.get("periods"):
        for name, forecasts in desks.items():
            own = periods(forecasts, frequency)
            title = f"{name}: {own.title[0].lower()}{own.title[1:]}" if name != "" else own.title
            yield Table(own.header, own.align, own.rows, title, own.legend)


def waivers(desks: Mapping[Any, Forecasts]) -> Iterator[Table]:
    """Set the standing before waivers beside that after them, for the desks that have any."""
    rows = [
        [
            str(name),
            percent(own.level),
            f"{own.exceptions} → {own.exceptions_after_waivers}",
            f"{_zone(own.zone, own)} → {_zone(own.zone_after_waivers, own)}",
            f"{_eligible(own.eligible)} → {_eligible(own.eligible_after_waivers)}",
        ]
        for name, forecasts in desks.items()
        if any(remark["waiver"] for remark in forecasts.record.get("remarks", ()))
        for own in standings(forecasts, [len(forecasts) - 1])
    ]
    if rows:
        start = int(list(desks) == [""])
        legend = "A waiver changes no verdict and no exit status: a supervisor decides on it."
        if any("*" in row[3] for row in rows):
            legend += f"\n{EXTENSION}"
        if len(rows) > _MOST_ROWS:
            legend += f"\n{len(rows) - _MOST_ROWS:,} more rows are in the JSON, with --periods."
        header = ["Desk", "Level", "Exceptions", "Zone", "Eligible"][start:]
        cells = [row[start:] for row in rows[:_MOST_ROWS]]
        title = f"Before and after waivers, in the last {YEAR} days"
        yield Table(header, "<>><<"[start:], cells, title, legend)


def capital(found: Capital, money: Money) -> Table:
    """Show how each charge comes about."""
    terms = {"VaR": found.var, "Stressed VaR": found.stressed_var}
    multipliers = {"Charge": found.multiplier}
    if found.multiplier_after_waivers != found.multiplier:
        multipliers["After waivers"] = found.multiplier_after_waivers
    rows = [
        [name, *map(money, (term.latest, term.mean, *map(term.charge, multipliers.values())))]
        for name, term in terms.items()
        if term
    ]
    notes = [
        "Each charge is the greater of the latest figure and the multiplier times the mean. The "
        "multiplier is a minimum, and no charge for default or specific risk is included."
    ]
    for name, term in terms.items():
        if term and term.scaled_from != HORIZON:
            covered = counted(term.scaled_from, "day")
            notes.append(f"{name} was taken to cover {covered}, and scaled by the root of time.")
        if term and term.days < AVERAGED_DAYS:
            notes.append(f"{name} is known on {term.days} of the {AVERAGED_DAYS} days.")
    if found.stressed_var:
        rows.append(["Capital", "", "", *(money(found.total(m)) for m in multipliers.values())])
    else:
        notes.append("This is only a part of the capital: add stressed VaR to the file.")
    header = ["", "Latest", f"Mean of {AVERAGED_DAYS} days"]
    header += [f"{name}, at {factor:.2f}" for name, factor in multipliers.items()]
    title = f"Basel 2.5 capital at {percent(LEVEL)} over {HORIZON} days, in {money.unit}"
    return Table(header, "<" + ">" * (len(header) - 1), rows, title, " ".join(notes))


def register(exceptions: pd.DataFrame, money: Money, title: str) -> Table:
    """Tabulate one desk's exceptions at one level, with the two P&Ls of a day in one row."""
    kinds = [kind for kind in ("actual", "hypothetical") if (exceptions.pnl_kind == kind).any()]
    days: dict[Any, dict[str, Any]] = {}
    for row in exceptions.itertuples():
        days.setdefault(row.date, {})[str(row.pnl_kind)] = row
    rows = []
    for day, own in days.items():
        worst = max(own.values(), key=lambda row: -math.inf if row.missing else row.excess)
        losses = [money(own[k].loss) or "missing" if k in own else "" for k in kinds]
        multiple = "" if math.isnan(worst.multiple) else f"{worst.multiple:,.2f}"
        figures = [money(worst.var) or "missing", *losses, money(worst.excess), multiple]
        rows.append([day_name(day), *figures, _remark(own)])
    header = ["Date", "VaR", *(f"{kind.capitalize()} loss" for kind in kinds), "Excess", "Multiple"]
    align = "<" + ">" * (len(header) - 1) + "<"
    return Table([*header, "Comment"], align, rows, f"{title}, in {money.unit}", style="register")


def _remark(day: Mapping[str, Any]) -> str:
    comments = dict.fromkeys(row.comment for row in day.values() if row.comment != row.waiver)
    reasons = {kind: row.waiver for kind, row in day.items() if row.waived}
    if len(reasons) == len(day) and len(set(reasons.values())) == 1:
        waived = [f"Waived: {next(iter(reasons.values()))}"]
    else:
        waived = [f"Waived for the {kind} P&L: {why}" for kind, why in reasons.items()]
    return " · ".join(filter(None, [*comments, *waived]))


def _count(number: int | None) -> str:
    return _ABSENT if number is None else str(number)


def _zone(zone: str | None, standing: Standing) -> str:
    return zone + "*" * standing.extension if zone else _ABSENT


def _attribution(standing: Standing) -> str:
    return standing.attribution + "*" * (standing.days < YEAR) if standing.attribution else _ABSENT


def _eligible(eligible: bool | None) -> str:
    return {True: "yes", False: "no", None: "unknown"}[eligible]
