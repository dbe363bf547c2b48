"""The samples on which backtests are checked: standardised outcomes z of normal forecasts."""

from functools import lru_cache

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.process import Simulation
from riskcore.backtesting.rows import BacktestRun, Row
from riskcore.backtesting.sample import OUTCOMES, Sample
from riskcore.backtesting.settings import Settings
from riskcore.errors import Undefined
from riskcore.registry.identity import identify
from riskcore.registry.kinds import backtests
from riskcore.testing.examples import FEW, Recipe, literal
from riskcore.testing.market import VOLATILITY, noise

LEVELS = (0.95, 0.975, 0.99)
DAYS = 400


def ordinary(seed: int = 1) -> Recipe:
    """The outcomes of a model that is a little too bold."""
    return noise(seed).changed("(1.1 * {z}).round(4)")


def _hits_on(days: list[int]) -> Recipe:
    hit = f"np.isin(np.arange({{n}}), np.mod({days}, {{n}}))"
    return noise(2).changed(f"((abs({{z}}) + 1) * np.where({hit}, -2.5, 0.5)).round(4)")


HIT_PATTERNS = {
    "no hits": _hits_on([]),
    "one hit": _hits_on([133]),
    "a hit on the first day": _hits_on([0]),
    "a hit on the last day": _hits_on([-1]),
    "hits on the first and last days": _hits_on([0, -1]),
    "three hits in a row": _hits_on([7, 8, 9]),
    "only hits": noise(2).changed("(-2.5 - abs({z})).round(4)"),
}
DEGENERATE = HIT_PATTERNS | {
    "only zeros": Recipe("np.zeros({n})"),
    "one loss on every day": Recipe("np.full({n}, -4.0)"),
    "a huge outlier": noise(2).changed("np.r_[{z}[1:], -90]"),
    "ties": noise(2).changed("2 * ({z} / 2).round()"),
}


def extras_of(test: Backtest) -> list[str]:
    """The inputs that a test needs beyond the usual ones."""
    return [name for name in test.needs if name not in (*OUTCOMES, "var", "es", "sigma")]


def levels_of(test: Backtest) -> tuple[float | None, ...]:
    """The levels at which a test runs. None stands for all together."""
    return LEVELS if test.per_level else (None,)


def inputs_of(test: Backtest, z: Array, unit: float = 1.0) -> BacktestInputs:
    """Make normal forecasts whose standardised outcomes are z. Extras resemble the returns."""
    return _inputs(z.tobytes(), tuple(extras_of(test)), unit)


@lru_cache(maxsize=256)
def _inputs(outcomes: bytes, names: tuple[str, ...], unit: float) -> BacktestInputs:
    z = np.frombuffer(outcomes)
    sigma = unit * VOLATILITY.make(len(z))
    forecasts = Simulation(np.array([sigma * z]), sigma).forecasts(0, LEVELS)
    if names:
        extras = {
            name: sigma * (z + 0.3 * noise(9 + i).make(len(z))) for i, name in enumerate(names)
        }
        forecasts = forecasts._replace(extras=pd.DataFrame(extras))
    return BacktestInputs(forecasts)


def sample_of(test: Backtest, z: Array, level: float | None) -> Sample:
    """A test's sample. A short one has few digits, so that it prints exactly."""
    sample = inputs_of(test, z).sample(test, level)
    if len(z) > FEW:
        return sample
    columns = {name: sample[name].round(6) for name in sample._columns}
    if "pit" in columns:
        inside = (columns["pit"] > 0) & (columns["pit"] < 1)
        columns["pit"] = np.where(inside, columns["pit"], sample.pit)
    return Sample(sample.days, sample._p, columns)


def row_of(
    test: Backtest, inputs: BacktestInputs, level: float | None, n_sims: int = 99, seed: int = 0
) -> Row:
    """Run a test as the engine does, but let the plugin's errors through."""
    row = Row("", np.nan if level is None else level, test.question)
    try:
        settings = Settings(n_sims=n_sims, seed=seed)
        run = BacktestRun(row, test, identify(backtests, test), level, settings)
        return run.on_history(inputs)
    except Undefined as reason:
        return attrs.evolve(row, note=str(reason))


def show_forecasts(test: Backtest, z: Recipe, days: int) -> str:
    """Write the forecasts, ready for ``rc.backtest``."""
    lines = [
        z.show("z", days),
        VOLATILITY.show("sigma", days),
        f"forecasts = rc.Simulation(np.array([sigma * z]), sigma).forecasts(0, {LEVELS})",
    ]
    for i, name in enumerate(extras_of(test)):
        values = f"sigma * (z + 0.3 * {noise(9 + i).text.format(n=days)})"
        lines.append(f"forecasts.extras[{name!r}] = {values}")
    return "\n".join(lines)


def show_sample(sample: Sample) -> str:
    """Write a short sample, ready for ``statistic``."""
    columns = ", ".join(f"{name!r}: {literal(sample[name])}" for name in sample._columns)
    return f"sample = rc.Sample({sample.days}, {sample._p}, {{{columns}}})"


def show_case(test: Backtest, z: Recipe, days: int, level: float | None) -> str:
    """Write a sample if it is short, else the recipe of its forecasts."""
    if days <= FEW:
        return show_sample(sample_of(test, z.make(days), level))
    return show_forecasts(test, z, days) + ("" if level is None else f"\nlevel = {level}")
