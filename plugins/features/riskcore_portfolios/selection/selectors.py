"""The bundled copula selectors. Like anyone's, they use public names only."""

from collections import Counter
from collections.abc import Sequence

import attrs

import riskcore as rc

# A lead in AIC that one idle parameter could account for.
_CLOSE_AIC = 2


@attrs.frozen
class ByAic(rc.CopulaSelector):
    """The family with the lowest AIC.

    AIC = 2k − 2 log L, for k parameters and the likelihood L of the pseudo-observations. The
    criterion is one of the standard ones, and needs no test of fit. Of equals the first wins.
    """

    name = "aic"
    grounds = "by AIC"

    def rank(self, inputs: rc.SelectionInputs) -> list[rc.CopulaCandidate]:
        return sorted(inputs.candidates, key=lambda candidate: candidate.aic)

    def explain(self, ranking: Sequence[rc.CopulaCandidate], inputs: rc.SelectionInputs) -> str:
        best, second = ranking[:2]
        lead = second.aic - best.aic
        close = ", too little to tell them apart" if lead < _CLOSE_AIC else ""
        return f"Its AIC is {lead:.1f} below that of {second.label}{close}."


@attrs.frozen
class ByPValue(rc.CopulaSelector):
    """The family whose test of fit has the largest p-value.

    p = (1 + the draws that reach the statistic) / (1 + the draws), so on a long sample every family
    may sit at the floor. Ties go to the statistic that lies fewest standard deviations above its
    draws' mean, and then to the lower AIC. That rule for ties is our own. No family is charged for
    having more parameters.
    """

    name = "p_value"
    grounds = "by p-value"
    needs_scores = True

    def rank(self, inputs: rc.SelectionInputs) -> list[rc.CopulaCandidate]:
        return sorted(inputs.candidates, key=lambda c: (inputs.scores[c].doubt, c.aic))

    def explain(self, ranking: Sequence[rc.CopulaCandidate], inputs: rc.SelectionInputs) -> str:
        best, second = ranking[:2]
        next_best = inputs.scores[second].p_value
        if next_best < inputs.scores[best].p_value:
            return f"Next is {second.label}, with p = {next_best:.4f}."
        return f"{second.label} has the same p-value: the smaller excess decides, then AIC."


@attrs.frozen
class ByTournament(rc.CopulaSelector):
    """The family that wins most matches, when every two meet once.

    In a match each is tested by ``weighted_rosenblatt`` with the other as the alternative, and the
    larger p-value wins. Ties go to most wins among the tied, and then to the lower AIC. McCausland
    (2011), section 4.5. A match is fair only if the test has about the same power both ways, which
    the thesis checked for the normal, Clayton and Gumbel families alone.
    """

    name = "tournament"
    grounds = "by the tournament"
    match_test = "riskcore_copulas.weighted_rosenblatt"

    def rank(self, inputs: rc.SelectionInputs) -> list[rc.CopulaCandidate]:
        wins = Counter(match.winner for match in inputs.matches)
        among_equals = Counter(m.winner for m in inputs.matches if wins[m.first] == wins[m.second])
        return sorted(inputs.candidates, key=lambda c: (-wins[c], -among_equals[c], c.aic))

    def explain(self, ranking: Sequence[rc.CopulaCandidate], inputs: rc.SelectionInputs) -> str:
        best, second = ranking[:2]
        wins = Counter(match.winner for match in inputs.matches)
        record = f"In its matches it won {wins[best]} of {len(ranking) - 1}."
        if wins[best] > wins[second]:
            return record
        return f"{record} So did {second.label}: matches among the tied decide, then AIC."
