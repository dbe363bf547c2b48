"""The checks of trading rules. A fault is found on years of prices, and shown on the fewest."""

from contextlib import suppress
from functools import partial

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.registry.parameters import fields_of
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.comparisons import Failure, given
from riskcore.testing.direct_calls import expect_unchanged, may_decline
from riskcore.testing.examples import Recipe, on_smallest_trial, sizes
from riskcore.testing.market import noise
from riskcore.trading.rule import TradingRule, has_twin

_BARS, _CUTS, _TOLERANCE = 750, 60, 1e-9
# As volatile as a single share, so that rules with wide thresholds trade too.
_SHARE = Recipe(
    "(100 * np.exp(np.random.default_rng(0).standard_t(4, {n}).cumsum() / 70)).round(4)"
)
_NO_VIEW = "Give 0 where the rule has no view, as in its warm-up or when prices stand still."


@attrs.frozen(eq=False)
class _RuleRun:
    """A rule, prices, and the line of Python that assigns them."""

    rule: TradingRule
    prices: Array
    setup: str

    def example(self, prices: str = "prices") -> str:
        return f"{self.setup}\n{self.call(prices)}"

    def call(self, prices: str) -> str:
        if not hasattr(self.rule, "_function"):
            return f"{self.rule!r}.positions({prices})"
        # The name of a rule made from a function means the function, in its author's code.
        own = [f"{f.name}={getattr(self.rule, f.name)!r}" for f in fields_of(type(self.rule))]
        return f"{type(self.rule).__name__}({', '.join([prices, *own])})"

    def positions(self, prices: Array | None = None, written: str = "prices") -> Array:
        """The positions on these prices or on altered ones, in the right shape."""
        prices = self.prices if prices is None else prices
        with given(self.example(written)):
            return self.shaped(self.rule.positions(prices.copy()), len(prices), written)

    def shaped(self, positions: object, bars: int, written: str = "prices") -> Array:
        held = np.array(positions, float)
        if held.shape != (bars,):
            raise Failure(
                f"{bars} prices gave positions of shape {held.shape}.",
                self.example(written),
                "Give one per price, however few: start from np.zeros(len(prices)) and fill it in.",
            )
        return held

    def expect_finite(self, held: Array) -> None:
        if (bad := np.flatnonzero(~np.isfinite(held))).size:
            problem = f"The position on bar {bad[0]} is {held[bad[0]]}."
            raise Failure(problem, self.example(), _NO_VIEW)

    def batch(self, rules: list[TradingRule]) -> str:
        return f"{self.setup}\n{type(self.rule).__name__}.positions_batch({rules!r}, prices)"


def _length(rule: TradingRule) -> int:
    return _BARS + 3 * rule.warm_up


def _walk(rule: TradingRule, bars: int) -> _RuleRun:
    return _RuleRun(rule, _SHARE.make(bars), _SHARE.show("prices", bars))


_on_fewest_prices = on_smallest_trial(_walk, lambda rule: sizes(_length(rule)))


@_on_fewest_prices
def one_finite_position_per_bar(trial: _RuleRun) -> None:
    """There is one finite position for each price."""
    trial.expect_finite(trial.positions())


@_on_fewest_prices
def inputs_are_left_unchanged(trial: _RuleRun) -> None:
    """Neither positions nor positions_batch writes to the prices."""
    rule = trial.rule
    expect_unchanged("positions", rule.positions, trial.example(), prices=trial.prices)
    if has_twin(rule):
        batch = partial(rule.positions_batch, [rule])
        expect_unchanged("positions_batch", batch, trial.batch([rule]), prices=trial.prices)


def degenerate_prices_give_positions(rule: TradingRule) -> None:
    """Flat, monotone and very short prices give finite positions, or a clear refusal."""
    # A window fails, if at all, on a history about as long as itself.
    windows = [rule.warm_up, *(getattr(rule, field.name) for field in fields_of(type(rule)))]
    near = {w + step for w in windows if type(w) is int for step in (-1, 0, 1)}
    most = _length(rule)
    for bars in sorted({*sizes(most), *(bars for bars in near if 2 <= bars <= most)}):
        steps = np.arange(bars)
        for trial in (
            _walk(rule, bars),
            _RuleRun(rule, np.full(bars, 100.0), f"prices = np.full({bars}, 100.0)"),
            _RuleRun(rule, 100.0 + steps, f"prices = 100.0 + np.arange({bars})"),
            _RuleRun(rule, 100.0 + steps[::-1], f"prices = 100.0 + np.arange({bars})[::-1]"),
        ):
            with may_decline(trial.example(), f"Allow for short and one-way prices. {_NO_VIEW}"):
                trial.expect_finite(trial.shaped(rule.positions(trial.prices.copy()), bars))


@_on_fewest_prices
def no_peeking_at_later_bars(trial: _RuleRun) -> None:
    """A position stays as it was when later prices rise, fall or are cut off."""
    prices, held = trial.prices, trial.positions()
    # A rule that seldom trades shows a peek only near its trades, so cut there as well.
    trades = np.flatnonzero(np.diff(held))[-_CUTS:] + 1
    spread = np.linspace(max(len(prices) // 3, 1), len(prices) - 1, _CUTS).astype(int)
    for known in np.unique(np.r_[spread, trades, trades + 1]):
        futures = {
            f"the prices after bar {known - 1} {verb}": (
                np.r_[prices[:known], by * prices[known:]],
                f"np.r_[prices[:{known}], {by} * prices[{known}:]]",
            )
            for verb, by in (("rise", 1.25), ("fall", 0.8))
        }
        if known >= max(spread[0], 2):
            futures[f"the prices end at bar {known - 1}"] = prices[:known], f"prices[:{known}]"
        for change, (altered, written) in futures.items():
            if found := _change(held[:known], trial.positions(altered, written)[:known]):
                raise Failure(
                    f"When {change}, {found}.",
                    f"{trial.example()}\n{trial.call(written)}",
                    "Position t may use prices[:t + 1] only. Look for a shift the wrong way, a "
                    "centred window, or a mean of the whole series.",
                )


@_on_fewest_prices
def free_of_units(trial: _RuleRun) -> None:
    """Positions do not depend on the unit of price."""
    held = trial.positions()
    # Powers of two leave rounding, and so ties, as they were.
    for unit in (128.0, 1 / 128):
        written = f"{unit} * prices"
        if found := _change(held, trial.positions(unit * trial.prices, written)):
            raise Failure(
                f"When prices are multiplied by {unit:g}, {found}.",
                f"{trial.example()}\n{trial.call(written)}",
                "State thresholds as shares of the price.",
            )


@_on_fewest_prices
def twin_agrees(trial: _RuleRun) -> None:
    """positions_batch gives each rule of a batch what positions gives it."""
    if not has_twin(rule := trial.rule):
        return
    family = [rule, *_relatives(rule), rule]
    example = trial.batch(family)
    remedy = "Give each rule of the batch its own row, from its own parameters."
    with given(example):
        rows = np.array(rule.positions_batch(family, trial.prices.copy()), float)
    if rows.shape != (shape := (len(family), len(trial.prices))):
        raise Failure(f"positions_batch gave the shape {rows.shape}, not {shape}.", example, remedy)
    for member, row in zip(family, rows, strict=True):
        if found := _change(attrs.evolve(trial, rule=member).positions(), row):
            raise Failure(f"With positions_batch for {member!r}, {found}.", example, remedy)


@_on_fewest_prices
def flat_during_warm_up(trial: _RuleRun) -> None:
    """No position is held within the bars that warm_up declares."""
    bars = trial.rule.warm_up
    if (held := np.flatnonzero(trial.positions()[:bars])).size:
        raise Failure(
            f"It holds a position on bar {held[0]}, within its {bars} bars of warm_up.",
            trial.example(),
            "Lower warm_up, or give 0 on those bars.",
        )


@_on_fewest_prices
def same_result_twice(trial: _RuleRun) -> None:
    """The same prices give the same positions, whatever ran in between."""
    first = trial.positions()
    trial.positions(trial.prices[::-1], "prices[::-1]")
    if found := _change(first, trial.positions(), 0.0):
        raise Failure(
            f"In a second run on the same prices, {found}.",
            trial.example(),
            "Keep no state between calls, and seed whatever is random.",
        )


def _change(before: Array, after: Array, tolerance: float = _TOLERANCE) -> str | None:
    same = np.isclose(after, before, rtol=tolerance, atol=tolerance, equal_nan=True)
    if same.all():
        return None
    bar = int(same.argmin())
    return f"the position on bar {bar} changes from {before[bar]:.10g} to {after[bar]:.10g}"


def _relatives(rule: TradingRule) -> list[TradingRule]:
    """Rules that differ from this one in a single parameter."""
    relatives = []
    for field in fields_of(type(rule)):
        value = getattr(rule, field.name)
        if isinstance(value, bool):
            other: float = not value
        elif isinstance(value, int | float):
            other = value + 1 if isinstance(value, int) else value / 2 or 0.005
        else:
            continue
        with suppress(ValueError):
            relatives.append(attrs.evolve(rule, **{str(field.alias): other}))  # type: ignore[misc]
    return relatives


def _probe_prices(seed: int) -> Recipe:
    return noise(seed).changed("(100 * np.exp({z}.cumsum() / 50)).round(2)")


def _probe(rule: TradingRule, size: int, seed: int) -> Array:
    return np.array(rule.positions(_probe_prices(seed).make(size)), float)


def _probe_example(rule: TradingRule, size: int, seed: int) -> str:
    return _probe_prices(seed).show("prices", size)


CHECKS = Checks(
    Probe(_probe, _probe_example, _BARS, least=5),
    first=(
        one_finite_position_per_bar,
        inputs_are_left_unchanged,
        degenerate_prices_give_positions,
        no_peeking_at_later_bars,
        free_of_units,
        twin_agrees,
        flat_during_warm_up,
        same_result_twice,
    ),
)
