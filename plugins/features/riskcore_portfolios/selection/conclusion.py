"""The conclusion of a selection, in words."""

from riskcore.errors import PluginError
from riskcore.levels import percent
from riskcore.registry.blame import blaming
from riskcore.registry.identity import identify
from riskcore.registry.kinds import copula_tests
from riskcore.registry.method import is_twin
from riskcore_portfolios.selection.interface import CopulaSelector
from riskcore_portfolios.selection.result import CopulaSelection


def conclude(selection: CopulaSelection) -> tuple[str, str, list[str]]:
    """Give a headline, its status, and the reasons."""
    head = f"{selection.family} is chosen {_grounds(selection)}"
    reasons, runner = [_margin(selection)], selection._runner
    if runner is None:
        return f"{head}. Its fit was not tested.", "inconclusive", reasons
    gof, best, level = selection._gof, selection._ranking[0], selection._significance
    test = identify(copula_tests, runner.test).label
    if best in gof.errors:
        return f"{head}, but {test} failed on it.", "error", [gof.errors[best], *reasons]
    p_value, floor = selection.p_value, 1 / (runner.n_boot + 1)
    if floor > level:
        why = f"With so few draws no p-value can reach {percent(level)}. Use more."
        return f"{head}. {test} cannot judge its fit.", "inconclusive", [why, *reasons]
    outcome = f"at {percent(level)} (p = {p_value:.4f})"
    others = [c for c in selection._ranking[1:] if c in gof.scores]
    passed = [c.label for c in others if gof.scores[c].p_value > level]
    if passed:
        reasons.append(f"{test} does not reject {', '.join(passed)}.")
    elif others and p_value <= level:
        reasons.append("Every family is rejected, so the choice is only the least bad.")
    elif others:
        reasons.append(f"{test} rejects every other family.")
    if rivals := _rejected_against(selection):
        reasons.append(f"{selection._match_test} rejects it against {', '.join(rivals)}.")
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
        for m in selection._gof.matches
        for own, score, rival in (
            (m.first, m.first_score, m.second),
            (m.second, m.second_score, m.first),
        )
        if own is selection._ranking[0] and score.p_value <= selection._significance
    ]


def _grounds(selection: CopulaSelection) -> str:
    """A subclass that ranks in its own way does not inherit its parent's words for it."""
    selector = selection._selector
    return (is_twin(selector, "grounds", "rank") and selector.grounds) or f"by {selection.by}"


def _margin(selection: CopulaSelection) -> str:
    """Say how the winner stands against the others."""
    selector, ranking = selection._selector, tuple(selection._ranking)
    if len(ranking) < 2:
        return "No other family was in the running."
    explain = (type(selector) if is_twin(selector, "explain", "rank") else CopulaSelector).explain
    with blaming(selector):
        words: object = explain(selector, ranking, selection._inputs)
        if not isinstance(words, str):
            raise PluginError("explain must return a sentence, as a str.")
    return words
