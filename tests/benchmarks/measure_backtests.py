"""Measure the size and power of the bundled backtests, and write the tables into the manual.

Run: python tests/benchmarks/measure_backtests.py [SPEC...]. With specs, only their rows are
measured again. The exit status is 1 if a test rejects a correct model too often.
"""

import math
import multiprocessing
import re
import sys
from pathlib import Path

import riskcore as rc

PAGE = Path(__file__).parents[2] / "docs" / "accuracy.md"
RULES = {"traffic_light", "frtb_desk", "pla"}
VARIANTS = [
    "acerbi_szekely(variant=z1)",
    "acerbi_szekely(variant=z2)",
    "dq(regressors=var)",
    "du_escanciano(conditional=True)",
    "mcneil_frey(select=quantile)",
]
QUESTIONS = ["coverage", "independence", "conditional_coverage", "distribution", "shortfall"]
CELLS = [(250, 0.95), (250, 0.99), (1000, 0.95), (1000, 0.99)]
# Each is wrong in one way: too narrow, too thin in the tail, blind to volatility, hits in a row.
ALTERNATIVES = ["normal(scale=0.9)", "student(nu=5)", "garch(rho=0.3)", "markov(pi11=0.2)"]
OUTCOMES = {"hits", "multilevel_hits", "pit"}


def measure(spec):
    """Return a test's rows of the size table and of the power table."""
    test = rc.backtests.create(spec)
    # Forecasts that depend on past returns are the harder case for a test that reads them.
    reads_forecasts = not set(test.needs) <= OUTCOMES
    correct = "garch(scale=1)" if reads_forecasts else "normal"
    own_null = reads_forecasts or (test.question == "independence" and test.needs != ("hits",))
    replications = 2000 if own_null else 10_000

    def rate(process, days, level, count=replications, **settings):
        frame = rc.study(spec, process, days, level, count, **settings).to_frame()
        return math.nan if frame.undefined[0] == 1 else frame.rejection_rate[0]

    def written(value, digits):
        return "–" if math.isnan(value) else f"{value:.{digits}f}".removeprefix("0")

    sizes = [
        f"{written(rate(correct, *cell), 3)} "
        f"({written(rate(correct, *cell, p_values='asymptotic'), 3)})"
        for cell in CELLS
    ]
    powers = [written(rate(world, 500, 0.975, replications // 4), 2) for world in ALTERNATIVES]
    print(spec, *sizes, *powers, flush=True)
    question = test.question.replace("_", " ")
    return [f"`{spec}`", *sizes, f"{replications:,}"], [f"`{spec}`", question, *powers]


def rewrite(page, name, specs, measured):
    """Replace the body of the table under a marker, keeping the rows not measured now."""
    table = re.search(rf"<!-- {name} -->\n\|.*\n\|.*\n((?:\|.*\n)*)", page)
    rows = {line.split("`")[1]: line for line in table[1].splitlines(keepends=True)}
    rows |= {spec: f"| {' | '.join(row)} |\n" for spec, row in measured.items()}
    body = "".join(rows[spec] for spec in specs if spec in rows)
    return page[: table.start(1)] + body + page[table.end(1) :]


def is_oversized(row):
    """Allow 3.3 standard errors, of the replications and of a shared null of 9,999 draws."""
    error = math.sqrt(0.05 * 0.95 * (1 / int(row[-1].replace(",", "")) + 1 / 9999))
    sizes = [float(cell.split()[0]) for cell in row[1:-1] if not cell.startswith("–")]
    return max(sizes) > 0.05 + 3.3 * error


def main():
    specs = [*(name for name in rc.backtests if name not in RULES), *VARIANTS]
    specs.sort(key=lambda spec: (QUESTIONS.index(rc.backtests.create(spec).question), spec))
    wanted = sys.argv[1:] or specs
    with multiprocessing.Pool() as pool:
        results = dict(zip(wanted, pool.map(measure, wanted, chunksize=1), strict=True))
    page = PAGE.read_text(encoding="utf-8")
    for position, name in enumerate(["size", "power"]):
        page = rewrite(page, name, specs, {spec: rows[position] for spec, rows in results.items()})
    PAGE.write_text(page, encoding="utf-8")
    oversized = [spec for spec, (sizes, _) in results.items() if is_oversized(sizes)]
    print("oversized:", ", ".join(oversized) or "none")
    return int(bool(oversized))


if __name__ == "__main__":
    sys.exit(main())
