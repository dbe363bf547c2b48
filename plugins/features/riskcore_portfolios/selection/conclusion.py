"""The conclusion of a selection, in words."""

from riskcore.levels import percent
from riskcore.registry.identity import identify
from riskcore.registry.kinds import copula_tests
from riskcore_portfolios.selection.result import CopulaSelection

_GROUNDS = {"aic": "by AIC", "p_value": "by p-value", "tournament": "by the tournament"}
# A lead in AIC that one idle parameter could account for.
_CLOSE_AIC = 2


def conclude(selection: CopulaSelection) -> tuple[str, str, list[str]]:
    """Give a headline, its status, and the reasons."""
    head = f"{selection.family} is chosen {_GROUNDS[selection.by]}"
    reasons, runner = _margin(selection), selection._referee
    if runner is None:
        return f"{head}. Its fit was not tested.", "inconclusive", reasons
    trials, best, level = selection._trials, selection._standings[0], selection._significance
    test = identify(copula_tests, runner.test).label
    if best in trials.errors:
        return f"{head}, but {test} failed on it.", "error", [trials.errors[best], *reasons]
    p_value, floor = selection.p_value, 1 / (runner.n_boot + 1)
    if floor > level:
        why = f"With so few draws no p-value can reach {percent(level)}. Use more."
        return f"{head}. {test} cannot judge its fit.", "inconclusive", [why, *reasons]
    outcome = f"at {percent(level)} (p = {p_value:.4f})"
    others = [c for c in selection._standings[1:] if c in trials.scores]
    passed = [c.label for c in others if trials.scores[c].p_value > level]
    if passed:
        reasons.append(f"{test} does not reject {', '.join(passed)}.")
    elif others and p_value <= level:
        reasons.append("Every family is rejected, so the choice is only the least bad.")
    elif others:
        reasons.append(f"{test} rejects every other family.")
    if rivals := _rejected_against(selection):
        reasons.append(f"weighted_rosenblatt rejects it against {', '.join(rivals)}.")
    if p_value > level:
        status = "warning" if rivals else "pass"
        return f"{head}, and {test} does not reject it {outcome}.", status, reasons
    if p_value <= floor:
        reasons.append(f"That p-value is the least that {runner.n_boot:,} draws can give.")
    return f"{head}, but {test} rejects even that one {outcome}.", "reject", reasons


def _rejected_against(selection: CopulaSelection) -> list[str]:
    """A family can win a match in which it is rejected too. Name the rivals in those."""
    return [
        rival.label
        for m in selection._trials.matches
        for own, score, rival in (
            (m.first, m.first_score, m.second),
            (m.second, m.second_score, m.first),
        )
        if own is selection._standings[0] and score.p_value <= selection._significance
    ]


def _margin(selection: CopulaSelection) -> list[str]:
    """Say how the winner stands against the runner-up."""
    if len(selection._standings) < 2:
        return ["No other family was in the running."]
    best, second = selection._standings[:2]
    if selection.by == "aic":
        lead = second.aic - best.aic
        close = ", too little to tell them apart" if lead < _CLOSE_AIC else ""
        return [f"Its AIC is {lead:.1f} below that of {second.label}{close}."]
    trials = selection._trials
    if selection.by == "p_value":
        next_best = trials.scores[second].p_value
        if next_best < selection.p_value:
            return [f"Next is {second.label}, with p = {next_best:.4f}."]
        return [f"{second.label} has the same p-value: the smaller excess decides, then AIC."]
    won, rival = (sum(m.winner is c for m in trials.matches) for c in (best, second))
    tie = f" So did {second.label}: matches among the tied decide, then AIC." * (won == rival)
    return [f"In its matches it won {won} of {len(selection._standings) - 1}.{tie}"]
