"""How often a backtest rejects: seldom under a correct model, often under some wrong one."""

from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.nulls.p_values import plain_statistic
from riskcore.backtesting.rows import Row
from riskcore.registry.parameters import fields_of
from riskcore.testing.backtests.samples import (
    extras_of,
    inputs_of,
    levels_of,
    row_of,
    show_forecasts,
)
from riskcore.testing.comparisons import Failure, Remark, Skipped, given
from riskcore.testing.examples import Recipe
from riskcore.testing.market import noise

_DAYS, _LONG = 250, 1000
# A test whose true size is 10% rejects more than 36 of 200 samples once in 5,000 tries.
_SAMPLES, _MOST_REJECTIONS = 200, 36
# One whose true size is 25% rejects so few of the first 50 once in 500 tries.
_FIRST_SAMPLES, _FEW_REJECTIONS = 50, 4
# At 10%, a test without power rejects 8 of 20 once in 2,400 tries; one with 80% power fails to
# once in 60,000.
_TRIES, _ENOUGH, _SIGNIFICANCE = 20, 8, 0.1

# The outcomes of wrong models, from the standard normal outcomes z of a right one.
_TOO_BOLD = {
    "too little volatility": "2 * {z}",
    "too high a mean": "{z} - 3",
    "too thin tails": "{z} ** 3",
    "the wrong skew": "1 - np.exp({z})",
}
_TOO_CAUTIOUS = {
    "too much volatility": "{z} / 3",
    "too short a tail": "np.maximum({z}, -1.7)",
    "few hits": "0.7 * {z}",
}
_DEPENDENT = {
    "runs of equal days": "{z}[np.arange({n}) // 4]",
    "wild spells": "{z} * np.where(np.arange({n}) % 125 < 25, 4, 0.5)",
    "hits that thin out": "{z} * np.geomspace(4, 0.7, {n})",
    "hits on one weekday": "{z} * np.where(np.arange({n}) % 5, 0.3, 2.5)",
}
_FAULTS = {
    "coverage": _TOO_BOLD,
    "shortfall": _TOO_BOLD,
    "independence": _DEPENDENT,
    "conditional_coverage": _TOO_BOLD | _DEPENDENT,
    "distribution": _TOO_BOLD | _DEPENDENT | _TOO_CAUTIOUS,
}


def size_holds_under_a_correct_model(test: Backtest) -> None:
    _skip_with_extras(test)
    levels = levels_of(test)
    rejected: dict[float | None, list[int]] = {level: [] for level in (levels[0], levels[-1])}
    for seed in range(_SAMPLES):
        if seed == _FIRST_SAMPLES:
            rejected = {a: seeds for a, seeds in rejected.items() if len(seeds) > _FEW_REJECTIONS}
        for level, seeds in rejected.items():
            if _row(test, noise(seed), _DAYS, level, 19, seed).status == "reject":
                seeds.append(seed)
            if len(seeds) > _MOST_REJECTIONS:
                raise Failure(
                    f"At 5% it rejects {len(seeds)} of {seed + 1} samples from a correct model"
                    f"{_at(level)}: those with the seeds {_listed(seeds)}.",
                    show_forecasts(test, noise(seeds[0]), _DAYS),
                    "Correct the p-value that assess or exact gives, or remove it to have the "
                    "null simulated. A limiting law belongs in asymptotic.",
                )


def asymptotic_law_is_close(test: Backtest) -> None:
    if type(test).asymptotic is Backtest.asymptotic:
        return
    _skip_with_extras(test)
    level, p_values = levels_of(test)[0], {}
    for seed in range(_FIRST_SAMPLES):
        example = show_forecasts(test, noise(seed), _LONG)
        with given(example):
            sample = inputs_of(test, noise(seed).make(_LONG)).sample(test, level)
            statistic = plain_statistic(test, sample)
            if np.isnan(statistic) or (p_value := test.asymptotic(statistic, sample)) is None:
                continue
            if not -1e-9 <= p_value <= 1 + 1e-9:
                raise Failure(
                    f"asymptotic gives {p_value:.4g}{_at(level)}, which is not a probability.",
                    example,
                    "Return the chance of a statistic as extreme as this one, or None.",
                )
        p_values[seed] = p_value
    seeds = [seed for seed, p_value in p_values.items() if p_value <= 0.05]
    if len(seeds) > _FIRST_SAMPLES / 4:
        raise Remark(
            f"At 5% the asymptotic p-value rejects {len(seeds)} of {len(p_values)} samples of "
            f"{_LONG:,} days from a correct model{_at(level)}: seeds {_listed(seeds)}.",
            show_forecasts(test, noise(seeds[0]), _LONG),
            "Check the law and its degrees of freedom. The status does not rest on it.",
        )


def has_power(test: Backtest) -> None:
    _skip_with_extras(test)
    faults = _FAULTS[test.question]
    if _finds(test, faults):
        return
    name, fault = next(iter(faults.items()))
    problem = (
        f"It does not reliably reject, even at 10%, a model with any of these gross faults: "
        f"{', '.join(faults)}."
    )
    remedy = (
        'Make large values of the statistic speak against the model, or set tail = "lower" or '
        '"both". See that it varies with the sample, and that its question is the right one.'
    )
    if test.question != "independence" and _finds(test, _TOO_CAUTIOUS):
        if any(_finds(other, faults) for other in _other_choices(test)):
            return
        problem += " It rejects only models that overstate the risk, so its tail looks flipped."
        remedy += " If that side is meant, offer both sides as the choices of a parameter."
    outcomes = noise(0).changed(fault)
    row = _row(test, outcomes, _DAYS, level := levels_of(test)[0], 99, 0)
    seen = row.status if np.isnan(row.p_value) else f"p = {row.p_value:.3g}"
    note = f" ({row.note})" if row.status == "undefined" else ""
    raise Failure(
        f"{problem} With {name}{_at(level)} it gives: {seen}{note}.",
        show_forecasts(test, outcomes, _DAYS),
        remedy,
    )


def _finds(test: Backtest, faults: dict[str, str]) -> bool:
    first, *others = levels_of(test)
    designs = [(_DAYS, first), *((_LONG, level) for level in (first, *others))]
    return any(_rejects(test, fault, *design) for design in designs for fault in faults.values())


def _rejects(test: Backtest, fault: str, days: int, level: float | None) -> bool:
    """Tell whether enough samples are rejected, and stop as soon as that is plain."""
    rejections = 0
    for seed in range(_TRIES):
        row = _row(test, noise(seed).changed(fault), days, level, 39, seed)
        rejections += row.status in ("reject", "warning") or row.p_value <= _SIGNIFICANCE
        if rejections == _ENOUGH or seed + 1 - rejections > _TRIES - _ENOUGH:
            break
        if seed == 5 and not rejections:
            break
    return rejections == _ENOUGH


def _other_choices(test: Backtest) -> Iterator[Backtest]:
    for field in fields_of(type(test)):
        value = getattr(test, field.name)
        for other in field.metadata.get("choices", [not value] if isinstance(value, bool) else []):
            if other != value:
                with suppress(ValueError):
                    yield attrs.evolve(test, **{str(field.alias): other})  # type: ignore[misc]


def _row(test: Backtest, z: Recipe, days: int, level: float | None, n_sims: int, seed: int) -> Row:
    with given(show_forecasts(test, z, days)):
        return row_of(test, inputs_of(test, z.make(days)), level, n_sims, seed)


def _skip_with_extras(test: Backtest) -> None:
    if names := extras_of(test):
        raise Skipped(f"The kit cannot know what {names[0]} holds under a correct model.")


def _at(level: float | None) -> str:
    return "" if level is None else f" at level {level}"


def _listed(seeds: list[int]) -> str:
    return f"{', '.join(map(str, seeds[:5]))} and more"
