"""The FRTB test of P&L attribution."""

import math
from fractions import Fraction

import attrs
import numpy as np

import riskcore as rc
from riskcore_regulatory import basel
from riskcore_regulatory.scope import dropped_note, require_one_day

PNLS = ("hypothetical", "risk_theoretical")
_LEAST_DAYS = 200


@attrs.frozen
class Pla(rc.Backtest):
    """Does the risk model's P&L track the hypothetical P&L?

    On the last 250 days of the extras `hypothetical` and `risk_theoretical`, take Spearman's
    correlation (the statistic; ties share their mean rank) and the Kolmogorov-Smirnov distance
    between the two empirical CDFs. Green needs a correlation above 0.80 and a distance below 0.09.
    Red is a correlation below 0.70 or a distance above 0.12. All else is amber (Basel Framework,
    MAR32.42, as implemented in vetted). The comparisons are exact, in whole numbers.

    The thresholds are set for 250 days, and chance alone makes the distance large in a few. So a
    shorter sample gets its figures and a warning, whatever its zone. So does one from which days
    were dropped, unless it is red. A day that lacks either P&L is left out, and the zone holds as
    long as 200 days remain. It is undefined if a P&L is constant or the figures are not daily.

    The details are `zone`, `spearman`, `ks` and `days`.
    """

    name = "pla"
    question = "distribution"
    is_rule = True
    needs = default_with = PNLS
    gaps_allowed = needs

    def statistic(self, sample: rc.Sample) -> float:
        require_one_day(sample)
        return Attribution.of(sample).spearman

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        found, latest = Attribution.of(sample), min(sample.days, basel.DAYS)
        zone, status = found.zone, basel.STATUS_OF_ZONE[found.zone]
        days = f"the last {latest} days"
        if found.days < latest:
            days = f"the {found.days} of {days} that have both P&Ls"
        notes = [f"{zone}: Spearman {statistic:.4f}, KS {found.ks:.4f} in {days}"]
        summary = f"P&L attribution {zone}"
        if not found.binding:
            notes.append(f"a guide only: the zones are for {basel.DAYS} days")
            status, summary = "warning", f"{summary}, on only {found.days} days"
        if (dropped := dropped_note(sample)) and status == "pass":
            status, summary = "warning", f"{summary}, but days were dropped"
        details = {"zone": zone, "spearman": statistic, "ks": found.ks, "days": found.days}
        note = "; ".join(notes + dropped)
        return rc.Outcome(status=status, note=note, details=details | {"summary": summary})


@attrs.frozen
class Attribution:
    """The zone of the last 250 days, which is ``binding`` if there are enough of them."""

    zone: str
    spearman: float
    ks: float
    days: int
    binding: bool

    @classmethod
    def of(cls, sample: rc.Sample) -> "Attribution":
        pair = np.array([sample[name][-basel.DAYS :] for name in PNLS])
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        if not (days := pair.shape[1]):
            raise rc.Undefined(f"needs both P&Ls on some of the last {basel.DAYS} days")
        for name, pnl in zip(PNLS, pair, strict=True):
            if pnl.min() == pnl.max():
                raise rc.Undefined(f'needs "{name}" to vary')
        square, ks = _signed_square_of_spearman(*pair), _ks_distance(*pair)
        if square < basel.SPEARMAN_RED_BELOW**2 or ks > basel.KS_RED_ABOVE:
            zone = "red"
        elif square > basel.SPEARMAN_GREEN_ABOVE**2 and ks < basel.KS_GREEN_BELOW:
            zone = "green"
        else:
            zone = "amber"
        spearman = math.copysign(math.sqrt(abs(square)), square)
        binding = sample.days >= basel.DAYS and days >= _LEAST_DAYS
        return cls(zone, spearman, float(ks), days, binding)


def _signed_square_of_spearman(first: rc.Array, second: rc.Array) -> Fraction:
    """Return ρ|ρ|, which is rational and rises with ρ."""
    x, y = _centred_ranks(first), _centred_ranks(second)
    product = int(x @ y)
    return Fraction(product * abs(product), int(x @ x) * int(y @ y))


def _centred_ranks(pnl: rc.Array) -> rc.Array:
    """Return twice each rank's distance from the mean rank, which is whole even with ties."""
    ordered = np.sort(pnl)
    return ordered.searchsorted(pnl, "left") + ordered.searchsorted(pnl, "right") - len(pnl)


def _ks_distance(first: rc.Array, second: rc.Array) -> Fraction:
    points = np.concatenate([first, second])
    one, other = (np.sort(pnl).searchsorted(points, "right") for pnl in (first, second))
    return Fraction(int(np.abs(one - other).max()), len(first))
