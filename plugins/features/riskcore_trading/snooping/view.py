"""The view of a test for data snooping."""

import math
from collections.abc import Iterable, Iterator

from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View, number, probability
from riskcore.text import counted, day_name
from riskcore_trading.snooping.snoop import SAMPLES, Snooping

_MOST_RULES = 10


def view_of(result: Snooping) -> View:
    record = result.record
    subject = (
        f"{counted(len(result.to_frame()), 'rule')}, {counted(record['bars'], 'bar')}, "
        f"{result.test}, {record['n_boot']:,} draws"
    )

    def sections() -> Iterator[Section]:
        from riskcore_trading.snooping.charts import bootstrap_distribution

        parts = [("", result), *_by_regime(result)]
        parts += [(SAMPLES[sample], part) for sample, part in result.samples.items()]
        if charts := [bootstrap_distribution(p, title) for title, p in parts if len(p.draws)]:
            yield Section("Bootstrap distribution", charts)

    tables = [_leaders(result)]
    if result.by:
        tables.append(_parts("Regime", _by_regime(result), "By regime"))
    if result.samples:
        tables.append(_parts("Sample", _by_sample(result), "In and out of sample"))
    return View("Data snooping", subject, [finding(result)], tables, sections)


def finding(result: Snooping) -> Finding:
    """Say in plain words whether any rule survives the correction."""
    if not len(result.draws):
        return Finding("No rule could be tested against the benchmark.", "inconclusive")
    tested = result.to_frame().dropna()
    reasons = [
        f"Ahead of the benchmark before the correction: {(tested.performance > 0).sum():,} of "
        f"{counted(len(tested), 'rule')} tested.",
        f"The p-value of the best is {probability(result.p_value)} ({result.test}, at "
        f"{percent(result.record['significance'])} significance).",
    ]
    if not result.superior:
        return Finding("No rule beats the benchmark by more than luck would.", "neutral", reasons)
    verb = "beats" if len(result.superior) == 1 else "beat"
    headline = f"{counted(len(result.superior), 'rule')} {verb} the benchmark by more than luck."
    return Finding(headline, "pass", reasons)


def _leaders(result: Snooping) -> Table:
    frame = result.to_frame().sort_values(["statistic", "performance"], ascending=False)
    rows = [
        [rule, number(1e4 * lead), number(statistic), probability(p), _verdict(superior, p)]
        for rule, lead, statistic, p, superior in frame.head(_MOST_RULES).to_numpy()
    ]
    title = "Rules" if len(rows) == len(frame) else f"The best {len(rows)} of {len(frame):,} rules"
    legend = (
        "Lead: mean log return over the benchmark's, in basis points a bar. "
        "The p-values allow for all rules tested."
    )
    return Table(["Rule", "Lead", "Statistic", "p-value", "Superior"], "<>>><", rows, title, legend)


def _verdict(superior: bool, p_value: float) -> str:
    return "left out" if math.isnan(p_value) else "yes" if superior else "no"


def _by_regime(result: Snooping) -> list[tuple[str, Snooping]]:
    return [(day_name(label), part) for label, part in result.by.items()]


def _by_sample(result: Snooping) -> Iterator[tuple[str, Snooping]]:
    for sample, part in result.samples.items():
        yield SAMPLES[sample], part
        yield from ((f"{SAMPLES[sample]}, {name}", each) for name, each in _by_regime(part))


def _parts(kind: str, parts: Iterable[tuple[str, Snooping]], title: str) -> Table:
    rows = [
        [
            name,
            f"{part.record['bars']:,}",
            probability(part.p_value) if len(part.draws) else "not tested",
            f"{len(part.superior):,}",
        ]
        for name, part in parts
    ]
    legend = f"Each p-value allows for the rules, but not for trying several {kind.lower()}s."
    return Table([kind, "Bars", "p-value", "Superior rules"], "<>>>", rows, title, legend)
