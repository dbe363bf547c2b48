"""Measure the size and power of the bundled backtests, and write the tables in docs/accuracy.md.

A job is a spec. The exit status is 1 if a test newly rejects a correct model too often.
"""

import math
import sys
from functools import partial

import fingerprints
from ledger import DOCS, Job, Ledger, markdown

import riskcore as rc
from riskcore.registry.identity import identify

RULES = {"traffic_light", "frtb_desk", "pla"}
VARIANTS = [
    "acerbi_szekely(variant=z1)",
    "acerbi_szekely(variant=z2)",
    "dq(regressors=var)",
    "du_escanciano(conditional=True)",
    "hurlin_tokpavi(centre=p)",
    "mcneil_frey(select=quantile)",
]
SHARED_DRAWS = 9999
# These get size alone, at 250 days, with so many draws: few where each replication needs its own.
SLOW = {
    "berkowitz_general(regressors=var)": 99,
    "berkowitz_tail(lags=1)": SHARED_DRAWS,
    "dq_logit(regressors=var)": 99,
    "eacd(regressors=var)": 99,
    "es_regression(regressors=es)": 99,
    "es_regression(tested=slopes)": 99,
}
# The page and the test's own result say so.
KNOWN_TO_BE_OVERSIZED = {"eacd(regressors=var)"}
QUESTIONS = ["coverage", "independence", "conditional_coverage", "distribution", "shortfall"]
CELLS = [(250, 0.95), (250, 0.99), (1000, 0.95), (1000, 0.99)]
ALTERNATIVES = {
    "too narrow": "normal(scale=0.9)",
    "thin tail": "student(nu=5)",
    "blind to volatility": "garch(rho=0.3)",
    "hits in a row": "markov(pi11=0.2)",
}
OUTCOMES = {"hits", "multilevel_hits", "pit"}
EARLIER = (
    "\n\n† Here and in the table of power: measured with an earlier version, whose random streams "
    "differed, and not run again since."
)


def design(spec):
    """Return the correct model, the replications, the draws, the cells and the alternatives."""
    if spec in SLOW:
        return "garch(scale=1)", 1000, SLOW[spec], CELLS[:2], []
    test = rc.backtests.create(spec)
    # Forecasts that depend on past returns are the harder case for a test that reads them.
    reads_forecasts = not set(test.needs) <= OUTCOMES
    own_null = reads_forecasts or (test.question == "independence" and test.needs != ("hits",))
    correct = "garch(scale=1)" if reads_forecasts else "normal"
    return correct, 2000 if own_null else 10_000, SHARED_DRAWS, CELLS, [*ALTERNATIVES.values()]


def measure(spec, quick):
    correct, replications, draws, cells, alternatives = design(spec)
    replications //= 5 if quick else 1

    def rate(process, days, level, count=replications, **settings):
        frame = rc.study(spec, process, days, level, count, n_sims=draws, **settings).to_frame()
        value = float(frame.rejection_rate[0])
        return None if frame.undefined[0] == 1 or math.isnan(value) else value

    return {
        "replications": replications,
        "size": [rate(correct, *cell) for cell in cells],
        "asymptotic": [rate(correct, *cell, p_values="asymptotic") for cell in cells],
        "power": [rate(world, 500, 0.975, replications // 4) for world in alternatives],
    }


def fingerprint(spec):
    correct, *_, alternatives = settings = design(spec)
    processes = sum(map(fingerprints.of_process, [correct, *alternatives]))
    own = fingerprints.of_backtest(spec) + fingerprints.of_design(settings)
    return round(own + processes + fingerprints.of_studies(), 7)


def written(value, digits):
    return "–" if value is None else f"{value:.{digits}f}".removeprefix("0")


def tables(entries):
    sizes, powers = [], []
    for spec, entry in entries.items():
        pairs = zip(entry["size"], entry["asymptotic"], strict=True)
        cells = [f"{written(size, 3)} ({written(limit, 3)})" for size, limit in pairs]
        cells += ["not run"] * (len(CELLS) - len(cells))
        # Such an entry counts as quick, so a run at full effort replaces it.
        name = f"`{spec}`{' †' * entry.get('earlier', False)}"
        sizes.append([name, *cells, f"{entry['replications']:,}"])
        if entry["power"]:
            question = rc.backtests.create(spec).question.replace("_", " ")
            powers.append([name, question, *(written(rate, 2) for rate in entry["power"])])
    cells = [f"{days:,} days, {level:.0%}" for days, level in CELLS]
    earlier = any("earlier" in entry for entry in entries.values())
    return {
        "size": markdown(["test", *cells, "replications"], sizes) + EARLIER * earlier,
        "power": markdown(["test", "question", *ALTERNATIVES], powers),
    }


def oversized(entries):
    """Allow 3.3 standard errors, of the replications and of a shared null."""
    return [
        spec
        for spec, entry in entries.items()
        for error in [math.sqrt(0.05 * 0.95 * (1 / entry["replications"] + 1 / SHARED_DRAWS))]
        if max(size or 0 for size in entry["size"]) > 0.05 + 3.3 * error
    ]


def specs():
    """List the bundled backtests and the forms above, by question."""
    bundled = [name for name in rc.backtests if name not in RULES and _is_bundled(name)]
    return sorted(
        [*bundled, *VARIANTS, *SLOW],
        key=lambda spec: (QUESTIONS.index(rc.backtests.create(spec).question), spec),
    )


def _is_bundled(name):
    return identify(rc.backtests, rc.backtests.create(name)).origin.distribution == "riskcore"


LEDGER = Ledger(
    "backtests",
    DOCS / "accuracy.md",
    {spec: Job(partial(measure, spec), partial(fingerprint, spec)) for spec in specs()},
    tables,
)

if __name__ == "__main__":
    LEDGER.main(__doc__)
    too_often = oversized(LEDGER.entries())
    print("oversized:", ", ".join(too_often) or "none")
    sys.exit(bool(set(too_often) - KNOWN_TO_BE_OVERSIZED))
