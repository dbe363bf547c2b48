"""Rolling fits to real series, beside thorough searches of the same windows. -s prints figures."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskcore as rc
from riskcore_forecasters.caviar import adaptive
from riskcore_forecasters.caviar import model as caviar
from riskcore_forecasters.caviar.forms import first_var
from riskcore_forecasters.fz_gas.model import objective
from riskcore_forecasters.markov_garch.search import climbed, cold_starts
from riskcore_forecasters.numerics.search import search
from riskcore_forecasters.numerics.windows import greatest_persistence, historical_var

pytestmark = pytest.mark.slow

LEVEL, P, DAYS = 0.99, 0.01, range(40, 401, 40)


@pytest.fixture(scope="module")
def panel(market_data, sp500):
    """Twelve series of 1,400 days, among them stocks with jumps and with stale prices."""

    def read(name):
        return pd.read_csv(market_data / f"benchmarks/{name}.csv.gz", index_col=0)

    dow, mixed = read("dji30ret"), read("multi_asset_24_logreturns_2000_2026")
    london = read("ftse64_stocks_2000_2023")
    series = [sp500, *(dow[name][-3000:] for name in ("AIG", "MRK", "PG", "INTC", "KO"))]
    series += [mixed[name].dropna()[-3000:] for name in ("BTC", "GOLD", "NIKKEI", "GBPUSD")]
    series += [np.log(london[name].dropna()).diff().dropna() for name in ("AHT.L", "JD.L")]
    return [returns.to_numpy()[900:2300] for returns in series]


def rolled(spec, panel, figure):
    """Refit daily, and give every fortieth window with a figure of its fit."""
    forecaster = rc.forecasters.create(spec)
    for returns in panel:
        fitted = None
        for day in range(DAYS[-1] + 1) if forecaster.uses_previous else DAYS:
            window = rc.Window(returns[day : day + 1000], levels=(LEVEL,))
            fitted = forecaster.fit(window, fitted)
            if day in DAYS:
                yield window.returns, fitted.params[figure]


def share_behind(spec, gaps, tolerance):
    share = np.mean(np.array(gaps) > tolerance)
    print(f"{spec}: {share:.0%} behind by over {tolerance}; at worst {max(gaps):.2g}")
    return share


@pytest.mark.parametrize("form", ["symmetric", "asymmetric", "garch"])
def test_caviar_is_as_good_as_on_a_grid_of_600(panel, form, monkeypatch):
    fits = list(rolled(spec := f"caviar(form={form})", panel, "rq_0.99"))
    monkeypatch.setattr(caviar, "best_fit", partial(caviar.best_fit, cells=600))
    fine = rolled(spec, panel, "rq_0.99")
    gaps = [rq / least - 1 for (_, rq), (_, least) in zip(fits, fine, strict=True)]
    assert share_behind(spec, gaps, 0.001) == 0


def test_adaptive_caviar_is_near_the_best_of_4800_points(panel):
    grid = np.stack(np.meshgrid(np.linspace(0, 1, 120), np.linspace(0, 1, 40)), -1).reshape(-1, 2)
    gaps, table = [], adaptive.coefficients(grid)
    for y, rq in rolled(spec := "caviar(form=adaptive)", panel, "rq_0.99"):
        unit = historical_var(y, P)
        least = adaptive.mean_losses(y / unit, P, first_var(y, P) / unit, table).min()
        gaps.append(rq / (least * unit * P * len(y)) - 1)
    assert share_behind(spec, gaps, 0.001) <= 0.1


@rc.jit(cache=False)
def smoothed_fz0(x, y, greatest_beta, sharpness):
    beta, gamma, a, b = x[0], x[1], x[2], x[3]
    if not (0.5 <= beta <= greatest_beta and gamma > 0 and 2.8 * a < b < 1.05 * a and a > -2):
        return 1e6
    if gamma * a / (P * b) > np.log(2) / 2:
        return 1e6
    kappa = total = 0.0
    for day in y:
        v, e = a * np.exp(kappa), b * np.exp(kappa)
        hit = 1 / (1 + np.exp(sharpness * (day - v))) if sharpness else 1.0 * (day < v)
        total += -max(v - day, 0) / (P * e) + v / e + np.log(-e) - 1
        kappa = beta * kappa - gamma + min(gamma * hit * min(day, 0) / (P * e), np.log(2))
    return total / len(y)


def test_fz_gas_beats_the_papers_recipe_and_is_near_a_long_search(panel):
    behind_long, behind_recipe = [], []
    for y, fz0 in rolled("fz_gas", panel, "fz0_0.99"):
        unit = historical_var(y, P)
        losses, ours, x = objective(y / unit, P), fz0 - np.log(unit), [0.98, 0.003, -0.9, -1.2]
        behind_long.append(ours - losses(search(losses, 4, 150, None, None).points)[0])
        for sharpness in (15.0, 60.0, 0.0):
            settings = (y / unit, greatest_persistence(len(y)), sharpness)
            found = optimize.minimize(smoothed_fz0, x, settings, "Nelder-Mead")
            x = found.x
        behind_recipe.append(ours - found.fun)
    print(f"fz_gas: mean gap to the recipe {np.mean(behind_recipe):.3f}")
    assert share_behind("fz_gas, by the recipe", behind_recipe, 0.01) <= 0.05
    assert np.mean(behind_recipe) < 0
    assert share_behind("fz_gas", behind_long, 0.01) <= 0.3


def test_markov_garch_is_near_the_best_of_100_other_starts(panel):
    gaps = []
    for y, height in rolled("markov_garch", panel, "log_likelihood"):
        unit = np.sqrt(np.mean(y**2))
        best = max(found for found, _ in climbed((y / unit) ** 2, list(cold_starts()[-100:])))
        gaps.append(best - 999 * np.log(unit) - height)
    assert share_behind("markov_garch", gaps, 0.5) <= 0.1
