"""The checks of tests for data snooping."""

import numpy as np

from riskcore.arrays import Array
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, expect_equal, given
from riskcore.testing.direct_calls import errors_ignored, expect_untouched, may_decline
from riskcore.testing.examples import show
from riskcore.testing.market import related_pair
from riskcore.trading.snooping_test import SnoopingSample, SnoopingTest
from riskcore_trading.snooping.inputs import FEWEST_BARS
from riskcore_trading.snooping.snoop import Snooping, snoop

_BARS, _RULES, _DRAWS = 300, 8, 99
# A test of size 5% rejects more than 28 of 200 samples once in three million tries. At 7%, which a
# studentised test can have on so few bars, it does so once in 6,000.
_SAMPLES, _MOST_REJECTIONS = 200, 28

# Two rules and three draws.
_SMALL = {
    "means": np.array([0.001, -0.002]),
    "deviations": np.array([0.01, 0.02]),
    "resampled": np.array([[0.0015, -0.001], [0.0002, -0.0035], [0.0011, -0.0018]]),
}
_SMALL_SAMPLE = f"rc.SnoopingSample({_BARS}, means, deviations, resampled)"


def a_finite_number_per_rule_and_draw(test: SnoopingTest) -> None:
    """statistics gives a finite number per rule, and draws a row of them per bootstrap sample."""
    for name, shape, remedy in (
        ("statistics", (2,), "Give a finite number per rule. The engine takes the maximum."),
        ("draws", (3, 2), "Give finite numbers in the shape of sample.resampled."),
    ):
        example = _small_example(test, name)
        with given(example):
            values = np.asarray(getattr(test, name)(_small_sample()), float)
        if values.shape != shape:
            raise Failure(f"{name} gave the shape {values.shape}, not {shape}.", example, remedy)
        if not np.isfinite(values).all():
            raise Failure(f"{name} gave {values.tolist()}.", example, remedy)


def inputs_are_left_unchanged(test: SnoopingTest) -> None:
    """Neither statistics nor draws writes to the sample, whose arrays are read-only."""
    for name in ("statistics", "draws"):
        sample, lines = _small_sample(), [show(**_SMALL), f"sample = {_SMALL_SAMPLE}"]
        for field in _SMALL:
            getattr(sample, field).flags.writeable = True
            lines.append(f"{field}.flags.writeable = True")
        with errors_ignored():
            getattr(test, name)(sample)
        example = "\n".join([*lines, f"{test!r}.{name}(sample)"])
        for field, values in _SMALL.items():
            expect_untouched(f"sample.{field}", getattr(sample, field), values, example, by=name)


def degenerate_returns_give_a_p_value(test: SnoopingTest) -> None:
    """One rule, identical or constant columns and 20 bars give a p-value, or a clear refusal."""
    noise, recipe = _noise()
    once = np.eye(_BARS, 2) / 100
    remedy = (
        "Keep the shapes when there is one rule, and do not divide by a spread between rules, "
        'which may be 0. Or raise rc.Undefined("why").'
    )
    for returns, written in (
        (noise[:, :1], f"{recipe}[:, :1]"),
        (noise[:, [0, 0, 0]], f"{recipe}[:, [0, 0, 0]]"),
        (noise[:, :3] * [1, 0, 1], f"{recipe}[:, :3] * [1, 0, 1]"),
        (noise[:FEWEST_BARS], f"{recipe}[:{FEWEST_BARS}]"),
        (once, f"np.eye({_BARS}, 2) / 100"),
        (-once, f"-np.eye({_BARS}, 2) / 100"),
    ):
        # The engine raises a PluginError for a wrong shape or a value that is not finite.
        with may_decline(_example(test, written), remedy):
            snoop(returns, 0, test, _DRAWS, block=2)


def same_result_for_the_same_seed(test: SnoopingTest) -> None:
    """Two runs with one seed give the same statistics and the same draws."""
    returns, recipe = _noise()
    first, second = (_run(test, returns, recipe) for _ in range(2))
    if not (first.to_frame().equals(second.to_frame()) and (first.draws == second.draws).all()):
        raise Failure(
            "Two runs with one seed differ.",
            _example(test, recipe),
            "Keep no state, and draw nothing yourself: sample.resampled holds the bootstrap.",
        )


def column_order_does_not_matter(test: SnoopingTest) -> None:
    """Reversing the rules leaves each one's statistic and p-value as they were."""
    returns, recipe = _noise()
    columns, reverse = ["statistic", "p_value"], f"{recipe}[:, ::-1]"
    expect_equal(
        _run(test, returns[:, ::-1], reverse).to_frame()[columns].iloc[::-1],
        _run(test, returns, recipe).to_frame()[columns],
        1e-7,
        "Reversing the rules changes the result",
        "Treat every column alike.",
        example=f"{_example(test, recipe)}.to_frame()\n{_example(test, reverse)}.to_frame()",
    )


def a_good_rule_is_found(test: SnoopingTest) -> None:
    """A rule eight standard errors ahead of the benchmark is found superior."""
    returns, recipe = _noise()
    recipe += f" + 0.005 * np.eye({_RULES})[2]"
    result = _run(test, returns + 0.005 * np.eye(_RULES)[2], recipe)
    if 2 not in result.superior:
        raise Failure(
            "It has no power: rule 2 is eight standard errors ahead, and its p-value is "
            f"{result.to_frame().p_value[2]:.2f}.",
            f"{_example(test, recipe)}.to_frame()",
            "A large statistic must speak for a rule, and its draws must be centred on its mean: "
            "sample.resampled - sample.means.",
        )


def noise_is_seldom_superior(test: SnoopingTest) -> None:
    """At 5%, rules of pure noise are called superior in at most 28 of 200 samples."""
    rejections = sum(_run(test, *_noise(seed)).p_value <= 0.05 for seed in range(1, _SAMPLES + 1))
    if rejections > _MOST_REJECTIONS:
        raise Failure(
            f"At 5% it rejects {rejections} of {_SAMPLES} samples of noise.",
            f"[{_example(test, _recipe('seed'))}.p_value for seed in range(1, {_SAMPLES + 1})]",
            "Put the draws on the scale of the statistics: apply the same factors to both.",
        )


def poor_rules_are_not_significant(test: SnoopingTest) -> None:
    """When every rule is far behind the benchmark, the p-value is at least 0.5."""
    returns, recipe = _noise()
    recipe += " - 0.005"
    if (p_value := _run(test, returns - 0.005, recipe).p_value) < 0.5:
        raise Failure(
            f"The p-value is {p_value:.2f} although every rule is far behind the benchmark.",
            _example(test, recipe),
            "The test is one-sided: keep the sign of the means.",
        )


def _noise(seed: int = 0) -> tuple[Array, str]:
    """Returns of rules without merit, and their recipe."""
    returns = np.expm1(np.random.default_rng(seed).normal(0, 0.01, (_BARS, _RULES)))
    return returns, _recipe(str(seed))


def _recipe(seed: str) -> str:
    return f"np.expm1(np.random.default_rng({seed}).normal(0, 0.01, ({_BARS}, {_RULES})))"


def _run(test: SnoopingTest, returns: Array, recipe: str) -> Snooping:
    with given(_example(test, recipe)):
        return snoop(returns, 0, test, _DRAWS, block=2)


def _example(test: SnoopingTest, recipe: str) -> str:
    return f"rc.snoop({recipe}, 0, {test!r}, {_DRAWS}, block=2)"


def _small_sample() -> SnoopingSample:
    return SnoopingSample(_BARS, *(values.copy() for values in _SMALL.values()))


def _small_example(test: SnoopingTest, name: str) -> str:
    return f"{show(**_SMALL)}\n{test!r}.{name}({_SMALL_SAMPLE})"


def _probe(test: SnoopingTest, size: int, seed: int) -> Array:
    result = snoop(related_pair(seed).make(size) / 100, 0, test, 99, block=2)
    return np.append(result.to_frame()["statistic"], result.p_value)


def _probe_example(test: SnoopingTest, size: int, seed: int) -> str:
    return f"{related_pair(seed).show('returns', size)} / 100"


CHECKS = Checks(
    Probe(_probe, _probe_example, 100, least=12),
    first=(
        a_finite_number_per_rule_and_draw,
        inputs_are_left_unchanged,
        degenerate_returns_give_a_p_value,
        same_result_for_the_same_seed,
        column_order_does_not_matter,
        a_good_rule_is_found,
        noise_is_seldom_superior,
        poor_rules_are_not_significant,
    ),
)
