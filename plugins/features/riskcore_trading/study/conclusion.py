"""The conclusion of a study of trading rules, in plain words."""

from collections.abc import Iterator, Sequence

from riskcore.levels import percent
from riskcore.notices import code_of
from riskcore.report.content import Finding, probability
from riskcore.text import counted
from riskcore_trading.regimes.labels import phrase
from riskcore_trading.snooping.snoop import SHORT_SAMPLE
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
    p_value = f"p = {probability(best.p_adjusted)}".replace("= <", "< ")
    if winners:
        count = len({rule for row in winners for rule in row.superior})
        headline = (
            f"{count:,} of {rules} survive{'s' * (count == 1)} the correction for data snooping "
            f"({p_value})."
        )
        reasons = [
            f"Better than buy-and-hold{place(study, row.frequency, row.regime)}: "
            f"{_named(row.superior)}."
            + " The sample is short, so distrust a narrow result."
            * (SHORT_SAMPLE in map(code_of, row.notices))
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
    return [Finding(headline, status, [*reasons, *_out_of_sample(study), _scope(study)])]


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
