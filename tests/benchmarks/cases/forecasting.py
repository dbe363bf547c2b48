"""Daily refits over indices and single stocks, beside arch's roll of GJR-t."""

import os
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from checks import close, require
from harness import Case, Target, at_least, at_most
from measuring import Job, Work

import riskcore as rc

WINDOW, LEVEL, P, PARTS = 1000, 0.99, 0.01, 5
NAMES = ["mu", "omega", "alpha", "gamma", "beta", "nu"]
LEAST_SHARE, TOLERANCE = 0.999, 0.01
YARDSTICK = "arch's roll of GJR-t, as a yardstick"
GJR, ARCH = "gjr_garch(dist=t)", "arch, with percent returns and warm starts"
# arch would take over half an hour over the stocks, so it gets a few runs of days from each.
SPANS, SPAN_FITS, QUICK_STOCKS = 5, 8, 3


def sp500_returns(days=None):
    return index_returns("sp500", days)


def index_returns(index, days):
    """The returns that give ``days`` forecasts, or all.

    Importing arch for its data would add arch's memory to that of every job.
    """
    path = Path(find_spec("arch").origin).parent / "data" / index / f"{index}.csv.gz"
    prices = pd.read_csv(path, index_col="Date", parse_dates=True)["Adj Close"]
    return np.log(prices).diff().dropna().iloc[: days and WINDOW + days]


def just_inside(estimates):
    """arch drops a start that breaks a constraint by rounding, which would count against it."""
    mu, omega, alpha, gamma, beta, nu = estimates
    alpha = max(alpha, 0.0)
    gamma = max(gamma, -alpha)
    beta = min(beta, 1 - alpha - gamma / 2 - 1e-12)
    return np.array([mu, omega, alpha, gamma, beta, np.clip(nu, 2.05, 500)])


def roll_arch(returns):
    """Fit arch's GJR-t before each day, on percent returns and from the last estimates.

    Its recursion starts where ours does, so that both maximise the same likelihood.
    Return each day's estimates in the units of ``returns``, and each fit's seconds.
    """
    from arch import arch_model

    percent, estimates, clock = 100 * np.asarray(returns), [], [time.perf_counter()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for day in range(WINDOW, len(percent)):
            days = percent[day - WINDOW : day]
            model = arch_model(days, p=1, o=1, q=1, dist="t", rescale=False)
            start = just_inside(estimates[-1]) if estimates else None
            fit = model.fit(
                starting_values=start, backcast=days.var(), disp="off", show_warning=False
            )
            estimates.append(fit.params.to_numpy())
            clock.append(time.perf_counter())
    return np.array(estimates) / [100, 100**2, 1, 1, 1, 1], np.diff(clock)


def arch_work(days, index="sp500"):
    returns = index_returns(index, days)
    return Work(
        partial(roll_arch, returns),
        answer=lambda roll: roll[0],
        warm=partial(roll_arch, returns[: WINDOW + 2]),
        parts=lambda roll: [PARTS * roll[1][part::PARTS].sum() for part in range(PARTS)],
    )


def arch_roll(options):
    return Job(arch_work, (100 if options.quick else None,), runs=1)


def roll(spec, days, index="sp500"):
    returns, pipeline = index_returns(index, days), rc.Pipeline(spec, window=WINDOW)

    def answer(forecasts):
        failures = [notice for notice in forecasts.notices if "the fit failed" in notice]
        return returns, forecasts.to_frame(), forecasts.params, failures

    warm = partial(pipeline.forecast, returns[: WINDOW + 60], LEVEL)
    return Work(partial(pipeline.forecast, returns, LEVEL), answer, warm)


def filtered(returns, estimates):
    """Give the shocks in each day's window, and the variances of those days and of the next."""
    windows = np.lib.stride_tricks.sliding_window_view(np.asarray(returns)[:-1], WINDOW).T
    mu, omega, alpha, gamma, beta, _ = np.asarray(estimates).T
    shocks, variances = windows - mu, [omega + (alpha + gamma / 2 + beta) * windows.var(axis=0)]
    for shock in shocks:
        variances.append(omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variances[-1])
    return shocks, np.array(variances)


def log_likelihoods(returns, estimates):
    from scipy import stats

    (shocks, variances), nu = filtered(returns, estimates), np.asarray(estimates)[:, -1]
    return stats.t.logpdf(shocks, nu, scale=np.sqrt(variances[:-1] * (nu - 2) / nu)).sum(axis=0)


def as_likely(fits):
    """Score both sides' estimates with one likelihood. ``fits`` has returns, ours and arch's."""
    lead = np.concatenate(
        [log_likelihoods(x, ours[NAMES]) - log_likelihoods(x, theirs) for x, ours, theirs in fits]
    )
    share = np.mean(lead >= -TOLERANCE)
    found = f"{share:.2%} of {len(lead):,} fits are as likely as arch's, to {TOLERANCE}"
    require(share >= LEAST_SHARE, f"only {found}; the worst is {-lead.min():.3f} behind")
    return found


def check_garch(ours, theirs):
    returns, _, params, _ = ours
    return as_likely([(returns, params, theirs)])


def stock_file():
    folder = os.environ.get("RISKCORE_TEST_DATA")
    path = folder and Path(folder) / "benchmarks" / "dji30ret.csv.gz"
    return path if path and path.is_file() else None


def stock_returns(days):
    """All stocks in full, or for a quick run a few that give ``days`` forecasts."""
    table = pd.read_csv(stock_file(), index_col=0, parse_dates=True)
    table = table.iloc[: WINDOW + days, :QUICK_STOCKS] if days else table
    return [returns for _, returns in table.items()]


def roll_stocks(days):
    stocks, pipeline = stock_returns(days), rc.Pipeline(GJR, window=WINDOW)

    def timed(returns):
        started = time.perf_counter()
        params = pipeline.forecast(returns, LEVEL).params
        return returns, params, time.perf_counter() - started

    return Work(
        lambda: [timed(returns) for returns in stocks],
        warm=partial(timed, stocks[0][: WINDOW + 60]),
        parts=lambda rolls: [seconds for *_, seconds in rolls],
    )


def arch_stocks(days):
    stocks = stock_returns(days)
    fits = len(stocks[0]) - WINDOW

    def sampled(returns):
        """Each span begins with one more fit, which is cold and so is not timed."""
        firsts = np.linspace(0, fits - SPAN_FITS - 1, SPANS).astype(int)
        spans = {first: roll_arch(returns[first:][: WINDOW + SPAN_FITS + 1]) for first in firsts}
        return spans, fits * np.mean([seconds[1:] for _, seconds in spans.values()])

    return Work(
        lambda: [sampled(returns) for returns in stocks],
        warm=partial(roll_arch, stocks[0][: WINDOW + 2]),
        parts=lambda rolls: [seconds for _, seconds in rolls],
    )


def check_stocks(ours, theirs):
    return as_likely(
        (returns[first:][: WINDOW + len(estimates)], params[first:][: len(estimates)], estimates)
        for (returns, params, _), (spans, _) in zip(ours, theirs, strict=True)
        for first, (estimates, _) in spans.items()
    )


def over_stocks(word, statistic, bound):
    """A target for the ratios of the single stocks."""

    def holds(ratio, ours, peer):
        return statistic(np.divide(peer.seconds, ours.seconds)) >= bound

    return Target(f"{word} ≥ {bound}", holds)


def check_estimator(definition, text, ours, _):
    returns, table, _, failures = ours
    require(not failures and len(table) == len(returns) - WINDOW, f"fits failed: {failures}")
    for day in np.linspace(0, len(table) - 1, 8).astype(int):
        definition(returns.iloc[day : day + WINDOW + 1], table.iloc[day])
    return f"every window was fitted, and on 8 days {text}"


def kernel_definition(adaptive, returns, row):
    from scipy import stats

    x = returns.to_numpy()[:-1]
    widths = row["bandwidth"] * x.std(ddof=1)
    if adaptive:
        pilot = stats.norm.pdf(x[:, None], x, widths).mean(axis=1)
        widths = widths * np.sqrt(stats.gmean(pilot) / pilot)
    close("the mass below VaR", stats.norm.cdf(-row[f"var_{LEVEL}"], x, widths).mean(), P, 1e-3)


def stable_definition(returns, row):
    """The table holds no scale or centre, so two more levels fix them."""
    from scipy import stats

    inner = rc.Pipeline("stable", window=WINDOW).forecast(returns, (0.9, 0.95)).var
    low, high = inner[0.9].iloc[0], inner[0.95].iloc[0]
    q = stats.levy_stable.ppf([0.1, 0.05, P], row["alpha"], row["beta"])
    close("VaR", row[f"var_{LEVEL}"], low + (high - low) * (q[2] - q[0]) / (q[1] - q[0]), 1e-3)


def varlinex_definition(returns, row):
    from scipy import special, stats

    x, a = returns.to_numpy()[:-1], row[f"a_{LEVEL}"]
    k = WINDOW * P
    z = special.ndtri(np.log(special.hyp1f1(k, WINDOW + 1, a)) / a if a else k / (WINDOW + 1))
    s, excess = stats.skew(x), stats.kurtosis(x)
    w = z + s * (z**2 - 1) / 6 + excess * (z**3 - 3 * z) / 24 - s**2 * (2 * z**3 - 5 * z) / 36
    close("VaR", row[f"var_{LEVEL}"], -x.mean() - x.std(ddof=1) * w, 1e-4)


SUMS = "VaR is the quantile of the plain sum of kernels"
ESTIMATORS = {
    "kernel": ("kernel", partial(kernel_definition, False), SUMS),
    "kernel-adaptive": ("kernel(adaptive=True)", partial(kernel_definition, True), SUMS),
    "stable": ("stable", stable_definition, "VaR is the quantile of scipy's stable law"),
    "varlinex": ("varlinex(method=violations)", varlinex_definition, "VaR is the closed form"),
}


def cases(options):
    arch = arch_roll(options)
    (days,) = arch.arguments
    yield Case(
        "garch",
        f"`{GJR}`, {days or 4030:,} daily fits to {WINDOW:,} days of the S&P 500",
        ARCH,
        Job(roll, (GJR, days)),
        arch,
        check_garch,
        (at_least(100), at_least(300, "aim")),
        repeats=7,
    )
    for name, (spec, definition, text) in ESTIMATORS.items():
        yield Case(
            name,
            f"the same roll of `{spec}`",
            YARDSTICK,
            Job(roll, (spec, days)),
            arch,
            partial(check_estimator, definition, text),
            (at_most(0.1),),
            faster=False,
            repeats=3,
        )
    yield Case(
        "garch-nasdaq",
        f"`{GJR}`, {days or 4030:,} daily fits to {WINDOW:,} days of the NASDAQ",
        ARCH,
        Job(roll, (GJR, days, "nasdaq")),
        Job(arch_work, (days, "nasdaq"), runs=1),
        check_garch,
        (at_least(300), at_least(500, "aim")),
        repeats=7,
    )
    if stock_file():
        stocks = f"each of {QUICK_STOCKS if days else 30} Dow stocks"
        yield Case(
            "garch-stocks",
            f"`{GJR}`, {days or 4521:,} daily fits to {WINDOW:,} days of {stocks}",
            f"{ARCH} (timed on {SPANS * SPAN_FITS} fits of each stock, and scaled)",
            Job(roll_stocks, (days,)),
            Job(arch_stocks, (days,)),
            check_stocks,
            (over_stocks("median", np.median, 200), over_stocks("least", min, 75)),
            repeats=1,
        )
