"""The FRTB limits on a trading desk's exceptions."""

import attrs
import numpy as np

import riskcore as rc
from riskcore_regulatory import basel
from riskcore_regulatory.exceptions import CountingRule, exceptions_in, missing_note
from riskcore_regulatory.pla import PNLS, Attribution
from riskcore_regulatory.scope import dropped_note, level_of, require_one_day


@attrs.frozen
class FrtbDesk(CountingRule):
    """Does the desk keep within the FRTB limits on exceptions, and is it eligible?

    A desk fails with more than 12 exceptions at 99%, or more than 30 at 97.5%, in the last 250
    days (Basel Framework, MAR32.19, as implemented in vetted). Given the extra `hypothetical`, its
    exceptions are counted separately and the greater count holds. A day on which it is missing is
    one of its exceptions. The statistic is the count at 99%, or at 97.5% if that is the only level.

    The desk is `eligible` if both P&Ls keep both limits and P&L attribution (see pla) is not red.
    A breach or a red attribution rejects even if something is lacking, since more data could not
    undo it. Otherwise a level or P&L that is absent, fewer than 250 days or any day dropped gives a
    warning, and `eligible` is None. The rule is undefined on figures that are not daily.

    The details are `exceptions_99`, `exceptions_975`, `days` and `eligible`.
    """

    name = "frtb_desk"
    default_with = ("hypothetical",)
    per_level = False
    optional = gaps_allowed = (*CountingRule.optional, "risk_theoretical")

    def statistic(self, sample: rc.Sample) -> float:
        require_one_day(sample)
        counts = _counts(sample)
        if not counts:
            raise rc.Undefined(f"needs VaR at {' and '.join(map(level_of, basel.DESK_LIMITS))}")
        return float(max(counts[min(counts)].values()))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        counts, days = _counts(sample), min(sample.days, basel.DAYS)
        details: dict[str, object] = {"days": days}
        facts, breaches = [], []
        for p, by_pnl in counts.items():
            count, limit = max(by_pnl.values()), basel.DESK_LIMITS[p]
            key = "exceptions_" + level_of(p).strip("%").replace(".", "")
            details[key] = count
            if len(by_pnl) > 1:
                details |= {f"{name}_{key}": each for name, each in by_pnl.items()}
            facts.append(f"{count} at {level_of(p)} (limit {limit})")
            if count > limit:
                breaches.append(facts[-1])
        lacks = [f"there is no VaR at {level_of(p)}" for p in basel.DESK_LIMITS if p not in counts]
        if days < basel.DAYS:
            lacks.append(f"the limits are for {basel.DAYS} days")
        if not sample.history.has_actual_pnl:
            lacks.append("there is no actual P&L")
        red, unknown = _attribution(sample)
        lacks += [*unknown, *dropped_note(sample)]
        counted = f"{' and '.join(facts)} in the last {days} days"
        if breaches:
            status, eligible, word = "reject", False, "over the limit"
            summary = f"not eligible under FRTB, with {' and '.join(breaches)}"
        elif red:
            status, eligible, word = "reject", False, "within the limits"
            summary = "not eligible under FRTB"
        elif lacks:
            status, eligible, word = "warning", None, "incomplete"
            summary = f"within FRTB's limits so far, but eligibility is unknown, as {lacks[0]}"
        else:
            status, eligible, word = "pass", True, "within the limits"
            summary = "eligible under FRTB"
        details |= {"eligible": eligible, "summary": summary}
        bars = ["not eligible, as P&L attribution is red"] if red else []
        note = "; ".join([f"{word}: {counted}", *bars, *lacks, *missing_note(sample, days)])
        return rc.Outcome(status=status, note=note, details=details)


def _counts(sample: rc.Sample) -> dict[float, dict[str, int]]:
    """Count each P&L's exceptions, at each tail probability that has a limit."""
    marked, present = exceptions_in(sample, basel.DAYS), sample.tail_probabilities
    return {
        p: {name: int(each[:, present.index(p)].sum()) for name, each in marked.items()}
        for p in basel.DESK_LIMITS
        if p in present
    }


def _attribution(sample: rc.Sample) -> tuple[bool, list[str]]:
    """Tell whether P&L attribution is red, or what it lacks to say."""
    if absent := [name.replace("_", "-") for name in PNLS if name not in sample]:
        return False, [f"there is no {' or '.join(absent)} P&L"]
    try:
        found = Attribution.of(sample)
    except rc.Undefined as reason:
        return False, [f"P&L attribution {reason}"]
    if not found.binding:
        return False, [f"P&L attribution has only {found.days} days"]
    return found.zone == "red", []
