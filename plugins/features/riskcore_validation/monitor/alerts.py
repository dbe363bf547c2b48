"""The alerts, each with its facts and a sentence."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from riskcore.levels import percent
from riskcore.text import counted
from riskcore_validation.monitor.evidence import THRESHOLD
from riskcore_validation.monitor.history import History, in_words
from riskcore_validation.monitor.rules import Ruling

Alert = dict[str, Any]
KINDS = ("restated", "exception", "zone", "limit", "evidence", "stale")


def exception(history: History, day: int, pairs: Sequence[tuple[float, str]]) -> Alert:
    """One alert stands for a day's levels and kinds of P&L. Its sentence has the gravest."""
    found: list[dict[str, Any]] = []
    for level, kind in pairs:
        loss, var = -float(history.figures[kind][day]), float(history.var(level)[day])
        missing = math.isnan(loss + var)
        figures = {"level": level, "pnl_kind": kind, "loss": loss, "var": var, "missing": missing}
        found.append(figures | {"comment": "", "waiver": ""})
    worst = max(
        found, key=lambda f: (not f["missing"], f["level"], 0 if f["missing"] else f["loss"])
    )
    level, kind, loss, var = (worst[key] for key in ("level", "pnl_kind", "loss", "var"))
    if worst["missing"]:
        lack = f"{kind} P&L" if math.isnan(loss) else f"{percent(level)} VaR"
        text = f"There is no {lack}, which counts as an exception."
    else:
        text = f"The {kind} loss of {_amount(loss)} exceeds the {percent(level)} VaR of "
        text += f"{_amount(var)}."
    return _alert(history.dates[day], "exception", text, level, exceptions=found)


def restated(date: object, was: Mapping[str, float], now: Mapping[str, float]) -> Alert:
    changes = [
        f"{in_words(name)} was {before}, and is {after}"
        for name in now
        if name in was and (before := _exact(was[name])) != (after := _exact(now[name]))
    ]
    text = f"The {'; the '.join(changes)}."
    return _alert(date, "restated", text, change="changed", was=was, now=now)


def added(date: object, now: Mapping[str, float]) -> Alert:
    text = "This day has come late, after those that follow it."
    return _alert(date, "restated", text, change="added", was=None, now=now)


def deleted(date: object, was: Mapping[str, float], kept: bool) -> Alert:
    text = "The file no longer has this day. "
    text += "It still counts, until a run with --replace." if kept else "It no longer counts."
    return _alert(date, "restated", text, change="deleted", was=was, now=was if kept else None)


def zone(date: object, was: str, ruling: Ruling) -> Alert:
    count = counted(ruling.counts[ruling.level], "exception")
    text = f"From {was} to {ruling.zone}, with {count} at {percent(ruling.level)} in "
    text += counted(ruling.days, "day") + (
        ", by our extension of Basel's rule." if ruling.extension else "."
    )
    return _alert(date, "zone", text, ruling.level, rule="traffic_light", was=was, now=ruling.zone)


def attribution(date: object, was: str | None, now: str) -> Alert:
    text = f"P&L attribution goes from {was} to {now}." if was else f"P&L attribution is {now}."
    return _alert(date, "zone", text, rule="pla", was=was, now=now)


def limit(date: object, level: float, count: int, most: int | None) -> Alert:
    text = f"{count} exceptions at {percent(level)} are over FRTB's limit of {most}."
    return _alert(date, "limit", text, level, exceptions=count, limit=most)


def evidence(date: object, e_value: float) -> Alert:
    text = (
        f"Exceptions are too frequent for the VaR to be right. The e-value is {e_value:.3g}: a "
        f"true model ever reaches {THRESHOLD:g} with a chance of at most {1 / THRESHOLD:.0%}."
    )
    return _alert(date, "evidence", text, e_value=e_value)


def stale(date: object, last: object, missed: int) -> Alert:
    text = f"There is no row for {counted(missed, 'trading day')} after {last}."
    return _alert(date, "stale", text, last_day=str(last), missed_days=missed)


def unreadable(date: object, last: object, why: str) -> Alert:
    text = f"Its rows cannot be used. {why}"
    return _alert(date, "stale", text, last_day=last and str(last), missed_days=None)


def _alert(date: object, kind: str, text: str, level: float | None = None, **details: Any) -> Alert:
    return {"date": str(date), "kind": kind, "level": level, "text": text, "details": details}


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.5g}"


def _exact(value: float) -> str:
    return "missing" if math.isnan(value) else f"{value:,.14g}"
