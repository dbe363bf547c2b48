"""Every bundled model's loss, share of passes and CPU time, on the held-out half of the panels.

    python tests/benchmarks/measure_accuracy.py [--cache FOLDER] [--write]

It reads the folder ``benchmarks`` in ``RISKCORE_TEST_DATA``, and takes about ten CPU minutes.
``--write`` puts the tables into docs/models.md. Empty the cache after a change to a method.
"""

import argparse
import hashlib
import json
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import panels

import riskcore as rc

PAGE = Path(__file__).parents[2] / "docs" / "models.md"
WINDOW, SCORED, TESTED = 1000, 0.975, 0.99
PER_PANEL, DAYS = 8, 1000
RIVAL = "gjr_garch(dist=t)+pot"
# Each spec, with the days between its fits. Those over 1 keep the run short.
MODELS = {
    "auto": 1,
    "multiscale": 1,
    "gjr_garch(dist=t, x=range)+pot": 1,
    "har+pot": 10,
    RIVAL: 1,
    "gjr_garch(dist=skew_t)": 1,
    "garch": 1,
    "garch+historical": 1,
    "garch+age_weighted": 1,
    "garch+kernel": 10,
    "garch+stable": 10,
    "garch+cornish_fisher": 1,
    "garch+varlinex": 1,
    "arch(vol=egarch, o=1, dist=t)": 100,
    "ewma": 1,
    "constant": 1,
    "historical(window=250)": 1,
    "caviar": 10,
    "fz_gas": 10,
    "markov_garch": 10,
    "sklearn": 250,
    "combine": 1,
    "conformal": 1,
}


def measure(spec, refit, series, cache):
    """Roll and test one model on one series, unless the cache has the outcome."""
    key = repr((spec, refit, series.panel, series.name, len(series.returns), series.bars is None))
    path = cache / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.json"
    if not path.exists():
        pipeline = rc.Pipeline(spec, window=WINDOW, refit=refit)
        exog = series.bars if pipeline.needs or pipeline.optional else None
        warm_up(pipeline, series, exog)
        start = time.process_time()
        forecasts = pipeline.forecast(series.returns, [SCORED, TESTED], exog=exog)
        outcome = {
            "seconds": time.process_time() - start,
            "days": len(forecasts),
            "loss": fz0(forecasts),
            "passed": rc.backtest(forecasts, []).verdict[TESTED].status == "pass",
        }
        path.write_text(json.dumps(outcome))
    return json.loads(path.read_text())


def warm_up(pipeline, series, exog, warmed=set()):  # noqa: B006
    """Keep imports and compilation out of the times."""
    if pipeline.name not in warmed:
        warmed.add(pipeline.name)
        pipeline.forecast(series.returns[: WINDOW + 2], [SCORED, TESTED], exog=exog)


def fz0(forecasts):
    if SCORED not in forecasts.es:
        return np.nan
    var, es = forecasts.var[SCORED].to_numpy(), forecasts.es[SCORED].to_numpy()
    excess = np.maximum(-forecasts.returns.to_numpy() - var, 0)
    with np.errstate(all="ignore"):
        return float(np.mean(excess / ((1 - SCORED) * es) + var / es + np.log(es) - 1))


def outcomes(spec, refit, chosen, cache):
    """Give a row per series. ``gain`` is the rival's loss less this model's."""
    rows = pd.DataFrame(measure(spec, refit, series, cache) for series in chosen)
    rival = pd.DataFrame(measure(RIVAL, 1, series, cache) for series in chosen)
    return rows.assign(gain=rival["loss"] - rows["loss"], rival_passed=rival["passed"])


def auto_table(held_out, cache):
    groups = {
        "with highs and lows": [series for series in held_out if series.bars is not None],
        "the same, given closes only": [
            series._replace(bars=None) for series in held_out if series.bars is not None
        ],
        "with closes only": [series for series in held_out if series.bars is None],
    }
    yield ["series", "count", "mean gain", "median gain", "gains on", "passes", "rival passes"]
    for name, chosen in groups.items():
        found = outcomes("auto", 1, chosen, cache)
        shares = (found["gain"] > 0, found["passed"], found["rival_passed"])
        gains = (signed(found["gain"].mean()), signed(found["gain"].median()))
        yield [name, str(len(found)), *gains, *(f"{share.mean():.0%}" for share in shares)]


def models_table(held_out, cache):
    sample = []
    for panel in dict.fromkeys(series.panel for series in held_out):
        first = sorted((s for s in held_out if s.panel == panel), key=lambda s: s.name)[:PER_PANEL]
        sample += [s._replace(returns=s.returns[-WINDOW - DAYS :]) for s in first]
    with_bars = [series for series in sample if series.bars is not None]
    closes = [series for series in sample if series.bars is None]
    gains = [f"gain, {len(with_bars)} with bars", f"gain, {len(closes)} without"]
    yield ["model", "refit", *gains, "passes", "CPU s per 1,000 days"]
    for spec, refit in MODELS.items():
        groups = [with_bars] if rc.Pipeline(spec).needs else [with_bars, closes]
        parts = [outcomes(spec, refit, chosen, cache) for chosen in groups]
        gains = [*(signed(part["gain"].mean(skipna=False)) for part in parts), "–"][:2]
        found = pd.concat(parts)
        seconds = 1000 * found["seconds"].sum() / found["days"].sum()
        yield [f"`{spec}`", str(refit), *gains, f"{found['passed'].mean():.0%}", f"{seconds:.2f}"]


def signed(gain):
    return f"{gain:+.3f}".replace("-", "−") if np.isfinite(gain) else "–"


def markdown(rows):
    """Print each row when it is ready, and return the table."""
    lines = []
    for row in rows:
        for cells in [row] if lines else [row, ["---"] * len(row)]:
            lines.append(f"| {' | '.join(cells)} |")
            print(lines[-1], flush=True)
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, help="a folder that keeps each outcome")
    parser.add_argument("--write", action="store_true", help=f"update {PAGE.name}")
    options = parser.parse_args()
    held_out = panels.half(held_out=True)
    with tempfile.TemporaryDirectory() as temporary:
        cache = options.cache or Path(temporary)
        cache.mkdir(parents=True, exist_ok=True)
        for name, rows in {"auto": auto_table, "models": models_table}.items():
            table = markdown(rows(held_out, cache))
            if options.write:
                place = rf"(<!-- measured: {name} -->\n\n)(\|.*\n)+"
                page = re.sub(place, rf"\g<1>{table}\n", PAGE.read_text(encoding="utf-8"))
                PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
