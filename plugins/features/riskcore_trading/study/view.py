"""The view of a study of trading rules."""

import math
from collections.abc import Iterator

import pandas as pd

from riskcore.report.content import Block, Section, Table, View, probability
from riskcore.text import counted, day_name
from riskcore_trading.regimes import labels
from riskcore_trading.study import conclusion
from riskcore_trading.study.frequencies import ALL, WHOLE
from riskcore_trading.study.study import RuleStudy

_TOP, _TOP_IN_REGIME, _MOST_ASSETS = 10, 5, 3
_SAMPLES = {"all": "whole period", "in": "in sample", "out": "out of sample"}
_BENCHMARK = "buy-and-hold"


def view_of(study: RuleStudy) -> View:
    tables = [_ranking(study, _TOP), _beating(study), *_switching(study), _tests(study)]
    if "out" in study.samples:
        tables += [_superior(study, "in"), _superior(study, "out")]
    findings = conclusion.findings(study)
    return View("Trading rules", _subject(study), findings, tables, lambda: _sections(study))


def _subject(study: RuleStudy) -> str:
    first = next(iter(study.frequencies.values())).evaluation
    names, index = list(map(str, first.prices.columns)), first.prices.index
    parts = [", ".join(names) if len(names) <= _MOST_ASSETS else counted(len(names), "asset")]
    if isinstance(index, pd.DatetimeIndex):
        parts.append(f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}")
    if study.time_of_day:
        parts.append(f"bars of {', '.join(study.frequencies)}".replace(" min,", ","))
    parts.append(f"cost {first.cost * 100:g}%")
    if first.split is not None:
        parts.append(f"out of sample from {day_name(first.split).partition('T')[0]}")
    if study.regime_model is not None:
        parts.append(f"regimes by {getattr(study.regime_model, 'name', 'a model of your own')}")
    return "; ".join(parts)


def _sections(study: RuleStudy) -> Iterator[Section]:
    from riskcore_trading.study import charts

    yield Section("Equity curves", [charts.equity(study)])
    if study.regime_model is not None:
        blocks: list[Block] = [charts.regimes(study), _persistence(study)]
        blocks += [_in_regime(study, regime) for regime in study.regimes]
        yield Section(labels.title(study.regime_model), blocks)
    if chart := charts.bootstrap(study):
        yield Section("The best rule against luck", [chart, _test_notices(study)])
    if study.time_of_day:
        yield Section("Time of day", [charts.time_of_day(study)])
    if len(study.ranking()) > _TOP * len(study.samples):
        yield Section("Every rule", [_ranking(study, None)])


def _share(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1%}"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _heading(study: RuleStudy, regime: str) -> str:
    return _capital(conclusion.in_words(study, regime))


def _shown_samples(study: RuleStudy) -> tuple[str, ...]:
    """The samples to show: the first of them sets the order."""
    return ("in", "out") if "out" in study.samples else (ALL,)


def _by_sample(study: RuleStudy, regime: str = ALL) -> list[pd.DataFrame]:
    ranking = study.ranking(regime)
    return [
        ranking[ranking["sample"] == sample].set_index("rule") for sample in _shown_samples(study)
    ]


def _ranking(study: RuleStudy, top: int | None) -> Table:
    (first, *later), samples = _by_sample(study), _shown_samples(study)

    def figures(row: "pd.Series[float]") -> list[str]:
        sharpe = "" if math.isnan(row.sharpe) else f"{row.sharpe:.2f}"
        return [_share(row.annual_return), sharpe, _share(row.drawdown)]

    rows = [
        [str(row["rank"]), str(rule), *figures(row), f"{row.trades:,.0f}"]
        + [_share(out.annual_return[str(rule)]) for out in later]
        + [str(out["rank"][str(rule)]) for out in later]
        for rule, row in first.iloc[:top].iterrows()
    ]
    rows.append(["", _BENCHMARK, *figures(study.benchmark(samples[0])), ""])
    header = ["", "Rule", "Return", "Sharpe", "Drawdown", "Trades"]
    if later:
        header += ["Return out", "Rank out"]
        rows[-1] += [_share(study.benchmark("out").annual_return), ""]
    which = f"Top {top} of {len(first):,} rules" if top and len(first) > top else "Rules"
    legend = "Returns are per year, after costs."
    if len(study.frequencies) > 1:
        legend += f" Each figure is the mean over {len(study.frequencies)} bar lengths."
    title = f"{which}, by return{' in sample' * bool(later)}"
    return Table(header, "><" + ">" * (len(header) - 2), rows, title, legend)


def _in_regime(study: RuleStudy, regime: str) -> Table:
    frames, samples = _by_sample(study, regime), _shown_samples(study)
    rows = [
        [str(rule), *(_share(frame.annual_return.get(rule, math.nan)) for frame in frames)]
        for rule in frames[0].dropna(subset="annual_return").index[:_TOP_IN_REGIME]
    ]
    rows.append([_BENCHMARK, *(_share(study.benchmark(s, regime).annual_return) for s in samples)])
    header = ["Rule", *(f"Return, {_SAMPLES[sample]}" for sample in samples)]
    title, legend = (
        f"Top rules in {conclusion.in_words(study, regime)}",
        "As if the regime lasted all year.",
    )
    return Table(header, "<" + ">" * len(samples), rows, title, legend)


def _beating(study: RuleStudy) -> Table:
    counts, samples = (
        study.beating().set_index(["group", "regime", "frequency", "sample"]),
        _shown_samples(study),
    )
    places = [(ALL, ALL, "All")]
    places += [(ALL, regime, _heading(study, regime)) for regime in study.regimes]
    places += [(group, ALL, f"Group {group}") for group in study.record["groups"]]
    cells = {key: "-" if pd.isna(count) else f"{count:,}" for key, count in counts.rules.items()}
    rows = [
        [name]
        + [
            " / ".join(cells.get((group, regime, f, s), "-") for s in samples)
            for f in study.frequencies
        ]
        for group, regime, name in places
    ]
    header = ["", *(study.frequencies if len(study.frequencies) > 1 else ["Rules"])]
    legend = "In sample / out of sample. " * (len(samples) > 1) + "Not corrected for luck."
    legend += " A dash: no such bars." * any("-" in cell for row in rows for cell in row[1:])
    title = f"How many of the {study.ranking().rule.nunique():,} rules beat buy-and-hold"
    return Table(header, "<" + ">" * len(study.frequencies), rows, title, legend)


def _switching(study: RuleStudy) -> Iterator[Table]:
    if study.switching.empty:
        return
    rows = [
        [
            row.frequency,
            " / ".join(str(row[regime] or "-") for regime in study.regimes),
            _share(row.switching_return),
            row.single_rule,
            _share(row.single_return),
            _share(row.benchmark_return),
        ]
        for _, row in study.switching.iterrows()
    ]
    header = [
        "Bars",
        _capital(" / ".join(study.regimes)),
        "Return",
        "Best single",
        "Return",
        "Hold",
    ]
    skip = len(study.frequencies) == 1
    yield Table(
        header[skip:],
        "<<><>>"[skip:],
        [row[skip:] for row in rows],
        "Switching rules with the regime, out of sample",
        "Rules are chosen in sample; each switch pays the cost. Hold is buy-and-hold.",
    )


def _tests(study: RuleStudy) -> Table:
    tests, record = study.snooping, study.record
    cells = tests.set_index(["regime", "frequency"])
    rows = [
        ["All" if regime == ALL else _heading(study, regime)]
        + [probability(p) or "-" for p in cells.p_value[regime].reindex(list(study.frequencies))]
        for regime in (ALL, *study.regimes)
    ]
    legend = f"{record['n_boot']:,} draws, on the whole period."
    if len(tests) > 1:
        bound = record["significance"] / len(tests)
        legend += f" With {len(tests)} tests, one must reach {bound:.2g}."
    legend += " A dash: not tested." * bool(tests.p_value.hasnans)
    header = ["", *(study.frequencies if len(study.frequencies) > 1 else ["p-value"])]
    title = f"P-values of {next(iter(study.frequencies.values())).tests[WHOLE].test}"
    return Table(header, "<" + ">" * len(study.frequencies), rows, title, legend)


def _superior(study: RuleStudy, sample: str) -> Table:
    """McCausland (2011), tables 2.41 and 2.42, with the p-values."""
    tests = study.tests[study.tests["sample"] == sample]
    cells = {
        (
            row.regime,
            row.frequency,
        ): f"{len(row.superior):,}/{row.beating:,}, {probability(row.p_value)}"
        for _, row in tests[tests.p_value.notna()].iterrows()
    }
    rows = [
        ["All" if regime == ALL else _heading(study, regime)]
        + [cells.get((regime, frequency), "-") for frequency in study.frequencies]
        for regime in (ALL, *study.regimes)
    ]
    legend = "Superior rules / rules that beat buy-and-hold, and the test's p-value."
    if len(tests) > 1:
        legend += f" It must reach {study.record['significance'] / len(tests):.2g}."
    legend += " A dash: not tested." * bool(tests.p_value.hasnans)
    header = ["", *(study.frequencies if len(study.frequencies) > 1 else ["Rules, p-value"])]
    title = f"Superior rules {_SAMPLES[sample]}"
    return Table(header, "<" + ">" * len(study.frequencies), rows, title, legend)


def _test_notices(study: RuleStudy) -> Table:
    rows = [
        [f"{row.frequency}, {row.regime}, {_SAMPLES[row['sample']]}", " ".join(row.notices)]
        for _, row in study.tests.iterrows()
        if row.notices and len(study.tests) > 1
    ]
    return Table(["Test", "Notices"], "<<", rows, "Notices of each test")


def _persistence(study: RuleStudy) -> Table:
    frequency, result = list(study.frequencies.items())[-1]
    assert result.regimes is not None
    rows = [
        [str(regime), f"{row.days:,.0f}", _share(row.share), _share(row.persists)]
        for regime, row in result.regimes.persistence.iterrows()
    ]
    return Table(
        ["Regime", "Days, over all assets", "Share", "The same on the next day"],
        "<>>>",
        rows,
        f"How often a regime persists{conclusion.place(study, frequency)}",
        f"{result.regimes._description}.",
    )
