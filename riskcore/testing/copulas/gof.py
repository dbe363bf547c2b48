"""The checks of goodness-of-fit tests for copulas."""

import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.dependence.gof.interface import CopulaSample, CopulaTest
from riskcore.dependence.gof.testing import copula_gof
from riskcore.registry.kinds import copulas
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, given, one_number
from riskcore.testing.direct_calls import expect_unchanged, expect_untouched, may_decline
from riskcore.testing.examples import literal
from riskcore.testing.market import DEGENERATE_RANKS, related_pair

_BUNDLED = f"{defaults.COPULAS}."
_NORMAL = _BUNDLED + "normal"
_ROWS, _DRAWS = 80, 19
# A test of size 5% rejects more than 18 of 100 samples once in a million tries; of 7%, in 20,000.
_SAMPLES, _MOST_REJECTIONS = 100, 18
# One that cannot see the alternative rejects 5 of 8 samples once in 60,000 tries.
_TRIES, _FEWEST_REJECTIONS, _MANY_ROWS = 8, 5, 400
# The law of the data, and the family tested. A test may look one way only, so one is enough.
_ALTERNATIVES = (
    ("clayton(theta=3.0)", "gumbel"),
    ("gumbel(theta=2.5)", "clayton"),
    ("normal(theta=0.7)", "independence"),
    ("normal(theta=-0.7)", "independence"),
    ("student(theta=0.0, nu=2.1)", "normal"),
    ("clayton(theta=3.0, rotation=90)", "normal"),
)


def statistic_is_one_number(test: CopulaTest) -> None:
    """The statistic is one finite number, for a pair and, unless pairs_only, for three series."""
    _expect_number(test, *_ordinary(), "normal", "On an ordinary sample", "Return one float.")
    if test.pairs_only:
        return
    data = np.random.default_rng(0).standard_normal((_ROWS, 3)).cumsum(axis=1)
    example = (
        f"data = np.random.default_rng(0).standard_normal(({_ROWS}, 3)).cumsum(axis=1)\n"
        f"rc.copula_gof(data, {_NORMAL!r}, {test!r}, 1)"
    )
    remedy = "Cope with any number of columns, or set pairs_only = True in the class."
    with may_decline(example, remedy):
        if not np.isfinite(found := copula_gof(data, _NORMAL, test, 1).statistic):
            raise Failure(f"For three series the statistic is {found}.", example, remedy)


def inputs_are_left_unchanged(test: CopulaTest) -> None:
    """Neither prepared nor statistic writes to the sample, which other tests share."""
    data, recipe = _ordinary()
    sample, example = CopulaSample.ranked(data), _example(test, recipe, "normal")

    def run(points: Array) -> None:
        _bare_statistic(test, CopulaSample(points), "normal")

    head, last = example.rsplit("\n", 1)
    expect_unchanged("It", run, f"{head}\npoints = sample.points\n{last}", points=sample.points)
    before = sample.empirical.copy()
    with given(example):
        _bare_statistic(test, sample, "normal")
    expect_untouched("sample.empirical", sample.empirical, before, example)


def same_result_for_the_same_seed(test: CopulaTest) -> None:
    """Two runs with one seed give the same statistic and the same bootstrap draws."""
    data, recipe = _ordinary()
    example = f"data = {recipe}\nrc.copula_gof(data, {_NORMAL!r}, {test!r}, {_DRAWS})"
    with given(example):
        runs = [copula_gof(data, _NORMAL, test, _DRAWS) for _ in range(2)]
    first, second = (np.r_[run.statistic, run.draws] for run in runs)
    if not (same := np.isclose(first, second, rtol=0, atol=0, equal_nan=True)).all():
        row = int(same.argmin())
        what = f"bootstrap draw {row - 1}" if row else "the statistic"
        raise Failure(
            f"Two runs with one seed differ: {what} is {first[row]:.10g}, then {second[row]:.10g}.",
            example,
            "Keep no state between calls, and seed any random numbers.",
        )


def row_order_does_not_matter(test: CopulaTest) -> None:
    """Reordering the rows, with or without ties, leaves the statistic as it was."""
    order = np.random.default_rng(1).permutation(_ROWS)
    for data, recipe in (_ordinary(), _rounded()):
        shuffled = f"{recipe}[np.random.default_rng(1).permutation({_ROWS})]"
        before = _statistic(test, data, recipe, "normal")
        after = _statistic(test, data[order], shuffled, "normal")
        if not np.allclose(after, before, rtol=1e-7, atol=1e-12, equal_nan=True):
            raise Failure(
                f"The statistic is {before} and, once the rows are shuffled, {after}.",
                _example(test, shuffled, "normal"),
                "Treat the rows as a set, and do not break ties by position.",
            )


def ties_give_a_number(test: CopulaTest) -> None:
    """Rounded data give a finite statistic."""
    remedy = "Tied values share a rank, so do not divide by the gap between two."
    _expect_number(test, *_rounded(), "normal", "With ties", remedy)


def negative_dependence_gives_a_number(test: CopulaTest) -> None:
    """Negative dependence gives a finite statistic, even under a family that cannot reach it."""
    remedy = "Allow for a negative tau, and for a fit that is only the family's nearest member."
    for family in ("normal", "clayton", "gumbel"):
        case = f"With negative dependence under {family}"
        _expect_number(test, *_drawn("normal(theta=-0.6)", _ROWS), family, case, remedy)


def degenerate_samples_give_a_number(test: CopulaTest) -> None:
    """A dozen independent, comonotone or tied points give a number, or a clear refusal."""
    remedy = 'Guard the division or logarithm at fault, or raise rc.Undefined("why").'
    for case, ranks in DEGENERATE_RANKS.items():
        example = _example(test, f"{literal(ranks)}.T", "normal")
        with may_decline(example, remedy):
            # The bootstrap reads an infinite statistic as the most extreme, which it is.
            if np.isnan(_bare_statistic(test, CopulaSample.ranked(ranks.T), "normal")):
                raise Failure(f"The statistic is NaN for a sample with {case}.", example, remedy)


def true_family_is_seldom_rejected(test: CopulaTest) -> None:
    """At 5%, the true family is rejected in at most 18 of 100 samples."""
    law = "normal(theta=0.6)"
    rejected = sum(_rejects(test, law, "normal", _ROWS, seed) for seed in range(_SAMPLES))
    if rejected > _MOST_REJECTIONS:
        raise Failure(
            f"At 5% it rejects the true family in {rejected} of {_SAMPLES} samples.",
            f"[{_p_value(test, law, 'normal', _ROWS, 'seed')} for seed in range({_SAMPLES})]",
            "Treat the observed sample and its bootstrap draws alike: what prepared fixes must "
            "not be tuned to the observed points.",
        )


def wrong_family_is_rejected(test: CopulaTest) -> None:
    """At least one of six plainly wrong families is rejected in most samples of 400 points."""
    for law, family in _ALTERNATIVES:
        seeds = range(_TRIES)
        if sum(_rejects(test, law, family, _MANY_ROWS, s) for s in seeds) >= _FEWEST_REJECTIONS:
            return
    law, family = _ALTERNATIVES[0]
    raise Failure(
        f"It has no power: none of {len(_ALTERNATIVES)} plainly wrong families, such as Gumbel's "
        f"for Clayton data, is rejected in {_FEWEST_REJECTIONS} of {_TRIES} samples.",
        f"[{_p_value(test, law, family, _MANY_ROWS, 'seed')} for seed in range({_TRIES})]",
        "Measure how far the sample is from fitted, so that a large statistic speaks against it. "
        "Check the sign, and return a distance, not a p-value.",
    )


def _drawn(law: str, rows: int, seed: int = 0) -> tuple[Array, str]:
    """Points from a bundled copula, and their recipe."""
    points = copulas.create(_BUNDLED + law).simulate(rows, np.random.default_rng(seed))
    return points, _recipe(law, rows, str(seed))


def _recipe(law: str, rows: int, seed: str) -> str:
    return f"rc.copulas.create({_BUNDLED + law!r}).simulate({rows}, np.random.default_rng({seed}))"


def _ordinary() -> tuple[Array, str]:
    return _drawn("normal(theta=0.6)", _ROWS)


def _rounded() -> tuple[Array, str]:
    data, recipe = _ordinary()
    return (4 * data).round(), f"(4 * {recipe}).round()"


def _bare_statistic(test: CopulaTest, sample: CopulaSample, family: str) -> float:
    fitted = copulas.create(_BUNDLED + family).with_tau(sample.tau)
    return test.prepared(sample, fitted).statistic(sample, fitted)


def _example(test: CopulaTest, recipe: str, family: str) -> str:
    return (
        f"sample = rc.CopulaSample.ranked({recipe})\n"
        f"fitted = rc.copulas.create({_BUNDLED + family!r}).with_tau(sample.tau)\n"
        f"{test!r}.prepared(sample, fitted).statistic(sample, fitted)"
    )


def _statistic(test: CopulaTest, data: Array, recipe: str, family: str) -> float:
    example = _example(test, recipe, family)
    with given(example):
        found = _bare_statistic(test, CopulaSample.ranked(data), family)
    return one_number("statistic", found, example)


def _expect_number(
    test: CopulaTest, data: Array, recipe: str, family: str, case: str, remedy: str
) -> None:
    if not np.isfinite(found := _statistic(test, data, recipe, family)):
        raise Failure(f"{case} the statistic is {found}.", _example(test, recipe, family), remedy)


def _rejects(test: CopulaTest, law: str, family: str, rows: int, seed: int) -> bool:
    # The bootstrap needs another seed than the data, or its first draw would resemble them.
    with may_decline(_p_value(test, law, family, rows, str(seed)), "Cope with this sample."):
        data = _drawn(law, rows, seed)[0]
        return copula_gof(data, _BUNDLED + family, test, _DRAWS, seed=1000 + seed).p_value <= 0.05
    return False


def _p_value(test: CopulaTest, law: str, family: str, rows: int, seed: str) -> str:
    arguments = f"{_recipe(law, rows, seed)}, {_BUNDLED + family!r}, {test!r}, {_DRAWS}"
    return f"rc.copula_gof({arguments}, seed=1000 + {seed}).p_value"


def _probe_example(test: CopulaTest, size: int, seed: int) -> str:
    return related_pair(seed).show("pair", size)


def _probe(test: CopulaTest, size: int, seed: int) -> Array:
    result = copula_gof(related_pair(seed).make(size), _NORMAL, test, 20)
    return np.array([result.statistic, result.p_value])


CHECKS = Checks(
    Probe(_probe, _probe_example, 80, least=12),
    first=(
        statistic_is_one_number,
        inputs_are_left_unchanged,
        same_result_for_the_same_seed,
        row_order_does_not_matter,
        ties_give_a_number,
        negative_dependence_gives_a_number,
        degenerate_samples_give_a_number,
        true_family_is_seldom_rejected,
        wrong_family_is_rejected,
    ),
)
