"""The checks of backtests."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.nulls.p_values import forget_nulls, plain_statistic, statistics_of
from riskcore.backtesting.nulls.sampling import NULLS, Null
from riskcore.backtesting.sample import Sample, SampleBatch
from riskcore.errors import Undefined
from riskcore.registry.method import is_twin
from riskcore.testing.backtests import rates
from riskcore.testing.backtests.samples import (
    DAYS,
    DEGENERATE,
    HIT_PATTERNS,
    inputs_of,
    levels_of,
    ordinary,
    row_of,
    sample_of,
    show_case,
    show_forecasts,
    show_sample,
)
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, difference, expect_equal, under, valid_number
from riskcore.testing.direct_calls import errors_ignored, expect_untouched
from riskcore.testing.examples import FEW, Recipe, on_smallest, sizes

_NUMBERS = ["statistic", "p_value", "p_asymptotic"]
_VERY_SHORT = (1, 2, 5)


class _Writable(Sample):
    """A sample that hands out its own arrays, where the engine's gives read-only views."""

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self._columns[name])


def inputs_are_left_unchanged(test: Backtest) -> None:
    level = levels_of(test)[0]

    def attempt(days: int) -> None:
        sample = sample_of(test, ordinary().make(days), level)
        lent = _Writable(days, sample._p, {name: sample[name].copy() for name in sample._columns})
        with errors_ignored():
            statistic = test.statistic(lent)
            test.assess(statistic, lent, 19, np.random.default_rng(0))
            test.asymptotic(statistic, lent)
        for name in sample._columns:
            expect_untouched(f"sample.{name}", lent[name], sample[name], example(days))

    example = partial(show_case, test, ordinary(), level=level)
    on_smallest(attempt, example, sizes(DAYS))


def degenerate_samples(test: Backtest) -> None:
    cases = [(name, z, DAYS) for name, z in DEGENERATE.items()]
    cases += [("very few days", z, days) for z in _short_cases() for days in _VERY_SHORT]
    for name, z, days in cases:
        for level in levels_of(test):
            _expect_an_answer(test, name, z, days, level)
    # The engine comes second, because an error in it may come from a sample that it simulated.
    for _, z, days in cases:
        _on_forecasts(test, z, days, partial(_run, test, z, n_sims=19))


def gives_a_p_value(test: Backtest) -> None:
    with under(
        "In rc.backtest",
        "See that statistic copes with any sample from the null, and that assess gives None "
        "or an rc.Outcome whose p_value is from 0 to 1.",
    ):
        _on_forecasts(test, ordinary(), DAYS, partial(_run, test, ordinary()))


def scale_invariance(test: Backtest) -> None:
    def attempt(days: int) -> None:
        expect_equal(
            _run(test, ordinary(), days, unit=100)[_NUMBERS[1:]],
            _run(test, ordinary(), days)[_NUMBERS[1:]],
            1e-5,
            "With 100 * sigma, which is in percent, the p-value changes",
            "Compare returns with VaR, ES or sigma, never with a fixed number.",
            example=show_forecasts(test, ordinary(), days),
        )

    _on_forecasts(test, ordinary(), DAYS, attempt)


def same_result_for_the_same_seed(test: Backtest) -> None:
    def attempt(days: int) -> None:
        first = _run(test, ordinary(), days)
        forget_nulls()
        expect_equal(
            _run(test, ordinary(), days),
            first,
            0.0,
            "Two runs of rc.backtest with one seed differ",
            "Keep no state, and draw random numbers only from the rng that assess is given.",
            example=show_forecasts(test, ordinary(), days),
        )

    _on_forecasts(test, ordinary(), DAYS, attempt)


def batch_twin_agrees(test: Backtest) -> None:
    if not is_twin(test, "statistic_batch", "statistic"):
        return

    def attempt(days: int) -> None:
        for origin, batch in _batches(test, days):
            twin = statistics_of(test, batch)
            plain = np.array([plain_statistic(test, sample) for sample in batch])
            if not difference(pd.DataFrame(twin), pd.DataFrame(plain), 1e-6):
                continue
            gaps = np.where(np.isnan(twin) != np.isnan(plain), np.inf, abs(twin - plain))
            row = int(np.nan_to_num(gaps).argmax())
            raise Failure(
                f"statistic_batch gives {twin[row]:.10g} and statistic {plain[row]:.10g}, for this "
                f"sample in a batch of {batch.size}.",
                show_sample(list(batch)[row]) if days <= FEW else origin(row),
                "Correct the twin, or remove it. It must give NaN where statistic is undefined.",
            )

    _on_forecasts(test, ordinary(), DAYS, attempt)


def exact_law_agrees_with_simulation(test: Backtest) -> None:
    if not is_twin(test, "exact", "statistic"):
        return

    def attempt(days: int) -> None:
        for level, null in _nulls(test, ordinary().make(days)):
            if (law := test.exact(null.sample, null.shuffled)) is not None and (
                found := _gap_to_simulation(test, null, *law)
            ):
                raise Failure(
                    f"With shuffled={null.shuffled}, exact gives {found}.",
                    show_case(test, ordinary(), days, level),
                    "Correct exact, or return None from it to have the null simulated.",
                )

    _on_forecasts(test, ordinary(), DAYS, attempt)


def _statistic(test: Backtest, sample: Sample, example: str) -> float | None:
    """Give a test's statistic, or None if it says that there is none."""
    try:
        value: object = test.statistic(sample)
    except Undefined:
        return None
    return valid_number("statistic", value, example, infinite=True)


def _gap_to_simulation(test: Backtest, null: Null, values: Array, chances: Array) -> str | None:
    draws = np.concatenate([statistics_of(test, batch) for batch in null.batches(2000, seed=0)])
    draws, defined = draws[~np.isnan(draws)], chances[~np.isnan(values)].sum()
    if not draws.size:
        return None
    for point in np.quantile(draws, np.linspace(0.05, 0.95, 10), method="lower"):
        bound = point + 1e-7 * (1 + abs(point))
        exact, simulated = chances[values <= bound].sum() / defined, (draws <= bound).mean()
        # By the Dvoretzky-Kiefer-Wolfowitz bound, a right law fails with a chance under 1e-4.
        if not abs(exact - simulated) <= 2.3 / np.sqrt(len(draws)):
            return f"P(statistic <= {point:.4g}) = {exact:.3f}, and simulation {simulated:.3f}"
    return None


def _short_cases() -> list[Recipe]:
    return [DEGENERATE[name] for name in ("no hits", "a hit on the first day", "only hits")]


def _expect_an_answer(test: Backtest, name: str, z: Recipe, most: int, level: float | None) -> None:
    example = partial(show_case, test, z, level=level)

    def attempt(days: int) -> None:
        _statistic(test, sample_of(test, z.make(days), level), example(days))

    with under(
        f"With {name}",
        'Return a number, or raise rc.Undefined("why") where the sample does not define one.',
    ):
        on_smallest(attempt, example, sizes(most, least=5))


def _on_forecasts(test: Backtest, z: Recipe, days: int, attempt: Callable[[int], object]) -> None:
    on_smallest(attempt, partial(show_forecasts, test, z), sizes(days, least=5))


def _run(test: Backtest, z: Recipe, days: int, unit: float = 1.0, n_sims: int = 99) -> pd.DataFrame:
    inputs = inputs_of(test, z.make(days), unit)
    rows = [row_of(test, inputs, level, n_sims) for level in levels_of(test)]
    return pd.DataFrame({name: [getattr(row, name) for row in rows] for name in _NUMBERS})


def _nulls(test: Backtest, z: Array) -> Iterator[tuple[float | None, Null]]:
    inputs = inputs_of(test, z)
    for level in levels_of(test):
        nulls = [inputs.null(test, inputs.sample(test, level), level, kind) for kind in NULLS]
        for null in {null.shuffled: null for null in nulls}.values():
            with suppress(Undefined):
                null.check()
                yield level, null


def _batches(test: Backtest, days: int) -> Iterator[tuple[Callable[[int], str], SampleBatch]]:
    """Stacked samples, and draws from each null. With each, how to write the origin of a row."""
    # On constant values a statistic can be all rounding error, in which twins may differ.
    cases = [ordinary(), *HIT_PATTERNS.values()]

    def stacked(level: float | None, row: int) -> str:
        return show_case(test, cases[row], days, level)

    def drawn(level: float | None, row: int) -> str:
        return f"{stacked(level, 0)}  # draw {row} from the null of these forecasts, with seed 0"

    for level in levels_of(test):
        samples = (sample_of(test, z.make(days), level) for z in cases)
        yield partial(stacked, level), SampleBatch.of(*samples)
    for level, null in _nulls(test, ordinary().make(days)):
        yield partial(drawn, level), next(null.batches(40, seed=0))


def _probe(test: Backtest, size: int, seed: int) -> Array:
    sample = sample_of(test, ordinary(seed).make(size), levels_of(test)[0])
    statistic = _statistic(test, sample, _probe_example(test, size, seed))
    return np.array([] if statistic is None else [statistic])


def _probe_example(test: Backtest, size: int, seed: int) -> str:
    return show_case(test, ordinary(seed), size, levels_of(test)[0])


CHECKS = Checks(
    Probe(_probe, _probe_example, DAYS, least=5),
    (
        degenerate_samples,
        gives_a_p_value,
        scale_invariance,
        same_result_for_the_same_seed,
        batch_twin_agrees,
        exact_law_agrees_with_simulation,
        rates.size_holds_under_a_correct_model,
        rates.asymptotic_law_is_close,
        rates.has_power,
    ),
    first=(inputs_are_left_unchanged,),
)
