"""The slow tests print the manual's figures: pytest -m slow -s -k evidence"""

import numpy as np
import pytest
from scipy import stats

from riskcore_validation.monitor.evidence import Evidence
from riskcore_validation.monitor.history import History

FIVE_YEARS = 1260


def simulated(rng, days, scale=1.0, correlation=0.9, law=stats.norm, levels=(0.975, 0.99)):
    """A desk whose VaR is ``scale`` times the true one, for actual and hypothetical P&L alike."""
    first, other = rng.standard_normal((2, days))
    second = correlation * first + np.sqrt(1 - correlation**2) * other
    pnl = {"actual": first, "hypothetical": second}
    pnl = {kind: law.ppf(stats.norm.cdf(values)) for kind, values in pnl.items()}
    var = {f"var_{level}": np.ones(days) * scale * law.ppf(level) for level in levels}
    return History(np.arange(days).astype("M8[D]"), pnl | var)


def plain_path(history):
    """Bet day by day, as Wang, Wang and Ziegel do, and average the wealth."""
    paths = []
    for level, kind in history.pairs():
        wealth, gains, squares, path = 1.0, 0.0, 0.0, []
        for pnl, var in zip(history.figures[kind], history.var(level), strict=True):
            if not np.isnan(pnl):
                gain = (pnl < -var) / (1 - level) - 1
                wealth *= 1 + gain * (min(max(gains / squares, 0), 0.5) if squares else 0)
                gains, squares = gains + gain, squares + gain**2
            path.append(wealth)
        paths.append(path)
    return np.mean(paths, axis=0)


def test_the_alarm_is_on_the_first_day_that_a_daily_look_would_see():
    rng, evidence, alarms = np.random.default_rng(0), Evidence(), 0
    for scale in np.linspace(0.65, 1, 12):
        history = simulated(rng, 400, scale)
        history.figures["hypothetical"][::20] = np.nan
        path = plain_path(history)
        expected = int(np.argmax(path >= 20)) if path.max() >= 20 else None
        assert evidence.first_day(history) == expected
        assert evidence.e_value(history) == pytest.approx(path[-1])
        if expected is not None:
            alarms += 1
            assert evidence.first_day(history.take(slice(expected + 1)), expected) == expected
    assert 3 < alarms < 12


def test_days_without_figures_are_no_evidence():
    history = simulated(np.random.default_rng(0), 300)
    history.figures["hypothetical"][:] = history.figures["actual"][100:200] = np.nan
    assert Evidence().first_day(history) is None


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    "desk",
    [{}, {"correlation": 0.0}, {"correlation": 1.0, "levels": (0.99,)}],
    ids=["usual", "unrelated P&Ls", "one P&L at 99%"],
)
def test_a_true_model_seldom_alerts_in_five_years(desk):
    rng, evidence, runs = np.random.default_rng(1), Evidence(), 2000
    found = (evidence.first_day(simulated(rng, FIVE_YEARS, **desk)) for _ in range(runs))
    rate = sum(day is not None for day in found) / runs
    print(f"\n{desk}: false alerts in {rate:.1%} of {runs:,}")
    assert rate <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("desk", "sound_days", "slowest"),
    [
        ({}, 0, 150),
        ({}, 500, 300),
        ({"correlation": 1.0, "levels": (0.99,)}, 0, 200),
        ({"law": stats.t(4)}, 0, 500),
    ],
    ids=["usual", "after two sound years", "one P&L at 99%", "t(4)"],
)
def test_a_var_that_is_30_percent_too_low_is_caught(desk, sound_days, slowest):
    rng, evidence, days = np.random.default_rng(2), Evidence(), sound_days + FIVE_YEARS
    scale = np.where(np.arange(days) < sound_days, 1.0, 0.7)
    found = (evidence.first_day(simulated(rng, days, scale, **desk)) for _ in range(400))
    delays = [(days if day is None else day + 1) - sound_days for day in found]
    half, most = np.percentile([delay for delay in delays if delay > 0], [50, 90])
    print(f"\n{desk}, {sound_days} sound days: half in {half:.0f} days, 90% in {most:.0f}")
    assert half <= slowest
