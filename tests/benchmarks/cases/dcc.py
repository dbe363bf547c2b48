"""DCC with its GARCH margins, beside multigarch, each on one core."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from checks import require
from harness import Case, at_least
from measuring import Job, Work

import riskcore as rc

WINDOW, HELD_OUT = 1000, 100
PANELS = {30: ("dji30ret", 5521), 471: ("sp500_stocks_2015_2020", 1439)}
MARGIN = ("mu", "omega", "alpha", "beta")


def file_of(assets):
    if assets not in PANELS or not (folder := os.environ.get("RISKCORE_TEST_DATA")):
        return None
    path = Path(folder) / "benchmarks" / f"{PANELS[assets][0]}.csv.gz"
    return path if path.is_file() else None


def panel(assets):
    """Returns in percent: of real stocks if their file is at hand, and else simulated."""
    if path := file_of(assets):
        table = pd.read_csv(path, index_col=0).to_numpy()
        return 100 * (table if assets == 30 else np.diff(np.log(table), axis=0))
    days, rng = PANELS.get(assets, (None, 1300))[1], np.random.default_rng(0)
    returns, variance, level = np.empty((days, assets)), np.ones(assets), 0.0
    for day in returns:
        level = 0.99 * level + 0.1 * rng.normal()
        share = 1 / (1 + np.exp(0.7 - level))
        shocks = share**0.5 * rng.normal() + (1 - share) ** 0.5 * rng.normal(size=assets)
        day[:] = np.sqrt(variance * 6 / rng.chisquare(8)) * shocks
        variance = 0.03 + 0.07 * day**2 + 0.9 * variance
    return returns


def windows(assets, refits):
    """Give the days of each fit, with the days after it on which it is scored."""
    returns = panel(assets)
    if not refits:
        return [(returns[:-HELD_OUT], returns[-HELD_OUT:])]
    ends = range(len(returns) - refits, len(returns))
    return [(returns[end - WINDOW : end], returns[end : end + 1]) for end in ends]


def ours(assets, refits):
    garch, dcc = rc.models.create("garch"), rc.joint_models.create("dcc")
    parts = windows(assets, refits)
    days = len(parts[0][0])
    columns = np.vstack([parts[0][0], *(after for _, after in parts[:-1])]).T

    def run(columns):
        rolled = np.lib.stride_tricks.sliding_window_view(columns.copy(), days, axis=1)
        margins, fits = [garch.fit_batch(one, None) for one in rolled], [None]
        for residuals in zip(*(margin.residuals for margin in margins), strict=True):
            fits.append(dcc.fit_residuals(np.array(residuals).T, fits[-1]))
        return margins, fits[1:]

    def answer(result):
        margins, fits = result
        estimates = np.array([[margin.params[name] for name in MARGIN] for margin in margins]).T
        pairs = zip(estimates, fits, strict=True)
        return [(one, fit.params["a"], fit.params["b"], fit.target) for one, fit in pairs]

    return Work(partial(run, columns), answer, partial(run, columns[:12, :days]))


def multigarch(assets, refits):
    from multigarch import DCC

    def run(samples):
        # By default it also keeps every day's matrices, which is slower.
        return [DCC(mean="constant", n_jobs=1, low_memory=True).fit(days) for days in samples]

    def estimates(fit):
        margins = [(m.mu, m.omega, m.alpha[0], m.beta[0]) for m in fit.garch_models]
        return np.transpose(margins), fit.a, fit.b, fit.Q_bar

    samples = [days for days, _ in windows(assets, refits)]
    warm = partial(run, [samples[0][:300, :30]])
    return Work(partial(run, samples), lambda fits: list(map(estimates, fits)), warm)


def log_densities(days, after, margins, a, b, target):
    """The normal log density per asset of each day ``after`` a fit: over all pairs, and in full."""
    from scipy.signal import lfilter

    mu, omega, alpha, beta = margins
    shocks, start = np.vstack([days, after]) - mu, days.var(axis=0)
    pushes = np.vstack([start, omega + alpha * shocks[:-1] ** 2])
    variances = np.transpose(
        [lfilter([1], [1, -decay], push) for decay, push in zip(beta, pushes.T, strict=True)]
    )
    z, densities = shocks / np.sqrt(variances), []
    first, second = np.triu_indices(len(mu), 1)
    weights = a * b ** np.arange(len(days))[::-1]
    q = (1 - weights.sum()) * target + (weights * z[: len(days)].T) @ z[: len(days)]
    for t in range(len(days), len(z)):
        r = q / np.sqrt(np.outer(np.diag(q), np.diag(q)))
        x, y, rho = z[t, first], z[t, second], r[first, second]
        pairs = np.log1p(-(rho**2)) + (x * x + y * y - 2 * rho * x * y) / (1 - rho**2)
        full = np.linalg.slogdet(r)[1] + z[t] @ np.linalg.solve(r, z[t])
        scales = np.log(2 * np.pi * variances[t]).mean()
        densities.append([scales + pairs.mean() / 2, scales + full / len(r)])
        q = (1 - a - b) * target + a * np.outer(z[t], z[t]) + b * q
    return -np.array(densities) / 2


def check(assets, refits, *answers):
    """Score later days: on its own days, an unshrunk matrix wins by fitting their noise.

    Each side maximises the likelihood of some pairs, so that of all pairs judges them. The full one
    is only shown: it favours whichever side has the smaller a, by the bias that both avoid.
    """
    parts = windows(assets, refits)
    own, peer = (
        np.vstack([log_densities(*part, *fit) for part, fit in zip(parts, fits, strict=True)]).T
        for fits in answers
    )
    errors = np.std(own - peer, axis=1) / np.sqrt(own.shape[1])
    pairs, full = (
        f"{one.mean():.4f} against {other.mean():.4f} (± {error:.4f})"
        for one, other, error in zip(own, peer, errors, strict=True)
    )
    scores = f"{pairs} over all pairs, and {full} in full"
    require(
        own[0].mean() >= peer[0].mean() - 2 * errors[0], f"later days are less likely: {scores}"
    )
    return f"a log-likelihood per asset on later days of {scores}"


def cases(options):
    rows = [("dcc-30", 30, 0, 2), ("dcc-471", 471, 0, 2), ("dcc-refits", 30, 250, 10)]
    for name, assets, refits, target in rows:
        if options.quick:
            assets, refits = min(assets, 40), min(refits, 10)
        days = PANELS.get(assets, (None, 1300))[1] - HELD_OUT
        fits = f"{refits} daily refits to {WINDOW:,}" if refits else f"one fit to {days:,}"
        stocks = f"{assets} {'stocks' if file_of(assets) else 'simulated assets'}"
        yield Case(
            name,
            f"`dcc` with its GARCH margins: {fits} days of {stocks}",
            "multigarch",
            Job(ours, (assets, refits)),
            Job(multigarch, (assets, refits)),
            partial(check, assets, refits),
            (at_least(target),),
            repeats=3,
            needs=("multigarch",),
        )
