"""The conclusion of a study of trading rules, in plain words."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from riskcore.levels import percent
from riskcore.notices import code_of
from riskcore.report.content import Finding, probability
from riskcore.text import counted
from riskcore_trading.regimes.labels import phrase
from riskcore_trading.snooping.snoop import SAMPLES, SHORT_SAMPLE
from riskcore_trading.study.frequencies import ALL
from riskcore_trading.study.study import RuleStudy

_MOST_NAMED = 5


def findings(study: RuleStudy) -> list[Finding]:
    """Say whether any rule survives, and what the correction covers."""
    tests = study.snooping
    tested = tests[tests.p_value.notna()]
    rules = counted(study.ranking().rule.nunique(), "rule")
    if tested.empty:
        reason = "Every rule is idle or equals buy-and-hold, or the sample is too short."
        return [Finding("No rule could be tested against buy-and-hold.", "inconclusive", [reason])]
    best = tested.iloc[int(tested.p_value.argmin())]
    winners = [row for _, row in tested.iterrows() if row.superior]
    p_value = _p_value(best.p_adjusted)
    if winners:
        count = len({rule for row in winners for rule in row.superior})
        headline = (
            f"{count:,} of {rules} survive{'s' * (count == 1)} the correction for data snooping "
            f"({p_value})."
        )
        reasons = [
            f"Better than buy-and-hold{place(study, row.frequency, row.regime)}: "
            f"{_named(row.superior)}." + _doubt(row.notices)
            for row in winners
        ]
    else:
        headline = f"No rule survives the correction for data snooping ({p_value})."
        reasons = [
            f"With {rules} tried, luck can explain any lead over buy-and-hold. That does not "
            "prove that none works: a small edge needs a long sample to show."
        ]
        if best.p_value <= study.record["significance"] < best.p_adjusted:
            reasons.append(
                f"The test{place(study, best.frequency, best.regime)} would reject if it were the "
                f"only one (p = {probability(best.p_value)})."
            )
    status = "pass" if winners else "neutral"
    reasons += [*_out_of_sample(study), _scope(study), *_apart(study)]
    return [Finding(headline, status, reasons)]


def place(study: RuleStudy, frequency: str, regime: str = ALL) -> str:
    """Write `` at 30 min in high volatility``, without what goes without saying."""
    at = f" at {frequency}" if len(study.frequencies) > 1 else ""
    return at + ("" if regime == ALL else f" in {in_words(study, regime)}")


def in_words(study: RuleStudy, regime: str) -> str:
    """Write ``high volatility``."""
    assert study.regime_model is not None
    return phrase(study.regime_model, regime)


def _named(rules: Sequence[str]) -> str:
    more = f" and {len(rules) - _MOST_NAMED:,} more" if len(rules) > _MOST_NAMED else ""
    return ", ".join(rules[:_MOST_NAMED]) + more


def _p_value(value: float) -> str:
    return f"p = {probability(value)}".replace("= <", "< ")


def _doubt(notices: Iterable[str]) -> str:
    is_short = SHORT_SAMPLE in map(code_of, notices)
    return " The sample is short, so distrust a narrow result." * is_short


def _apart(study: RuleStudy) -> Iterator[str]:
    """Say what the same correction finds in each sample alone."""
    if "out" not in study.samples:
        return
    tests = [study.tests[study.tests["sample"] == sample] for sample in SAMPLES]
    for words, rows in zip(SAMPLES.values(), tests, strict=True):
        yield f"{words} alone, {_survivors(rows)}"
    # A rule is confirmed only at the same frequency and in the same regime.
    pairs = zip(*(rows.superior for rows in tests), strict=True)
    twice = [rule for first, second in pairs for rule in first if rule in second]
    if twice:
        yield f"Superior in both samples: {_named(list(dict.fromkeys(twice)))}."
    elif any(rows.superior.map(bool).any() for rows in tests):
        yield (
            "No finding holds in both samples. Each sample is one more chance of a lucky rule, so "
            "the conclusion is that of the whole period."
        )


def _survivors(tests: pd.DataFrame) -> str:
    if tests.p_value.isna().all():
        return "no rule could be tested."
    p_value = _p_value(tests.p_adjusted.min())
    winners = tests[tests.superior.map(bool)]
    rules = list(dict.fromkeys(rule for found in winners.superior for rule in found))
    if not rules:
        return f"no rule survives ({p_value})."
    verb = "survives" if len(rules) == 1 else "survive"
    doubt = _doubt(notice for notices in winners.notices for notice in notices)
    return f"{counted(len(rules), 'rule')} {verb} ({p_value}): {_named(rules)}.{doubt}"


def _out_of_sample(study: RuleStudy) -> Iterator[str]:
    if "out" not in study.samples:
        return
    ranking = study.ranking()
    later = ranking[ranking["sample"] == "out"].set_index("rule")
    best = ranking[ranking["sample"] == "in"].rule.iloc[0]
    yield (
        f"The best rule in sample, {best}, ranks {later['rank'][best]:,} of {len(later):,} out of "
        f"sample, with {later.annual_return[best]:.1%} a year against buy-and-hold's "
        f"{study.benchmark('out').annual_return:.1%}."
    )


def _scope(study: RuleStudy) -> str:
    record, tests = study.record, len(study.snooping)
    tried = ["the rules"]
    if len(study.frequencies) > 1:
        tried.append(f"the {len(study.frequencies)} bar lengths")
    if tests > len(study.frequencies):
        tried.append("the regimes")
    covered = " and ".join(filter(None, [", ".join(tried[:-1]), tried[-1]]))
    method = f" (Bonferroni over {tests} tests)" if tests > 1 else ""
    groups = " Groups are not tested." * bool(record["groups"])
    return (
        f"The correction, at {percent(record['significance'])} on the whole period, allows for "
        f"{covered}{method}. It cannot allow for what you tried in other runs.{groups}"
    )
