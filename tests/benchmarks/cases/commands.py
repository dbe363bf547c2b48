"""Whole commands, from the start of Python to its exit."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from checks import close, require
from harness import Case, at_most, memory_under
from measuring import Job, Work

from cases.forecasting import LEVEL, WINDOW, P, arch_roll, filtered, sp500_returns

HELP, IMPORT = ("-m", "riskcore", "--help"), ("-c", "import riskcore")
DEMO, REPORT, MODELS = ("-m", "riskcore", "demo"), Path("riskcore-demo.html"), 13
METHODS = 200
# How many distributions share the methods, and whether the target applies.
LAYOUTS = {1: True, 20: True, 200: False}
README = "A line of the long description, which METADATA holds too.\n" * 100


def python(*arguments, **variables):
    """Run Python as a user would, without the benchmark's limits on cores and threads."""
    limits = ("_NUM_THREADS", "RISKCORE_JOBS")
    environment = {name: text for name, text in os.environ.items() if not name.endswith(limits)}
    done = subprocess.run(
        [sys.executable, *arguments],
        env=environment | {"PYTHONIOENCODING": "utf-8"} | variables,
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode:
        raise RuntimeError(f"{arguments} ended with status {done.returncode}:\n{done.stderr}")
    return done


def command(*arguments):
    return Work(partial(python, *arguments), lambda done: done.stdout, command=True)


def check_help(text, _):
    missing = [name for name in ("forecast", "backtest", "compare", "demo") if name not in text]
    require(not missing, f"the help leaves out {missing}")
    return "the help lists the commands"


def demo(*flags, **variables):
    """The run that fills the caches also gives the figures, which the terminal rounds."""
    rows = []

    def answer(done):
        return {"rows": rows, "out": done.stdout, "err": done.stderr, "page": REPORT.read_bytes()}

    return Work(
        partial(python, *DEMO, *flags, **variables),
        answer,
        warm=lambda: rows.extend(json.loads(python(*DEMO, *flags, "--json").stdout)["results"]),
        reset=partial(REPORT.unlink, missing_ok=True),
        command=True,
    )


def check_demo(ours, estimates):
    from scipy import stats

    hits = {row["model"]: row["hits"] for row in ours["rows"] if row["level"] == LEVEL}
    require(len(hits) == MODELS, f"{len(hits)} models were compared")
    require(all(name.encode() in ours["page"] for name in hits), "the report leaves out a model")
    returns = sp500_returns()
    rolling = returns.rolling(WINDOW)
    normal = (rolling.mean() + stats.norm.ppf(P) * rolling.std(ddof=0)).shift()
    close("hits of the normal model", hits["constant"], (returns < normal).sum(), 0, 1)
    found = f"{MODELS} models in the report; the hits of `constant` match the closed form"
    if len(estimates) < len(returns) - WINDOW:  # arch's roll was cut short by --quick.
        return found
    mu, nu, variance = estimates[:, 0], estimates[:, -1], filtered(returns, estimates)[1][-1]
    quantile = mu + np.sqrt(variance * (nu - 2) / nu) * stats.t.ppf(P, nu)
    close("hits of GJR-t", hits["gjr_garch(dist=t)"], (returns[WINDOW:] < quantile).sum(), 0, 1)
    return f"{found}, and those of GJR-t match arch's"


def first_demo():
    def run():
        return python(*DEMO, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=Path.cwd()))

    return Work(run, lambda done: {"out": done.stdout, "err": done.stderr}, command=True)


def check_first(first, cached):
    require("Compiling" in first["err"], "the first run does not say that it compiles")
    require("Compiling" not in cached["err"], "the later run compiles too")
    require(first["out"] and first["out"] == cached["out"], "the two runs print different results")
    return "only the first run says that it compiles, and both print the same results"


def install(site, distributions):
    """Write the distributions as pip would, each with its share of the methods."""
    site.mkdir()
    for number in range(distributions):
        name, rules = f"acme{number}", [f"r{number}_{i}" for i in range(METHODS // distributions)]
        info = site / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(
            f"Metadata-Version: 2.4\nName: {name}\nVersion: 1.0\n\n{README}"
        )
        points = "".join(f"{rule} = {name}:{rule}\n" for rule in rules)
        (info / "entry_points.txt").write_text(f"[riskcore.rules]\n{points}")
        source = "".join(f"def {rule}(prices): return prices * 0\n" for rule in rules)
        (site / f"{name}.py").write_text(source)


def start(arguments, distributions):
    site = Path(f"site{distributions}").absolute()
    install(site, distributions)
    run = partial(python, PYTHONPATH=str(site), RISKCORE_AUTOLOAD="1")

    def answer(done):
        return done.stdout, int(run("-c", "import riskcore; print(len(riskcore.rules))").stdout)

    return Work(partial(run, *arguments), answer, command=True)


def check_start(more, plain):
    require(more[0] == plain[0], "the outputs differ")
    close("the methods added", more[1] - plain[1], METHODS)
    return f"the same output, and {METHODS} more methods are found"


def cases(options):
    runs = 1 if options.quick else 3
    as_a_user, alone = Job(demo, runs=runs), Job(demo, ("--jobs", "1"), runs)
    for name, text, job in (
        ("demo", "the whole of `riskcore demo`, on all cores", as_a_user),
        ("demo-one-core", "`riskcore demo --jobs 1`", alone),
    ):
        yield Case(
            name,
            text,
            "arch's roll of one of its thirteen models",
            job,
            arch_roll(options),
            check_demo,
            (at_most(0.2), at_most(0.1, "aim"), memory_under(1)),
            faster=False,
        )
    yield Case(
        "first-run",
        "`riskcore demo` with an empty cache of compiled code",
        "a later run",
        Job(first_demo, runs=1),
        as_a_user,
        check_first,
        faster=False,
    )
    yield Case(
        "help",
        "`riskcore --help`",
        "importing pandas, as a yardstick",
        Job(command, HELP),
        Job(command, ("-c", "import pandas")),
        check_help,
        (at_most(1.5),),
        faster=False,
        repeats=9,
    )
    for key, text, arguments in (
        ("help", "riskcore --help", HELP),
        ("import", "import riskcore", IMPORT),
    ):
        for count, binding in LAYOUTS.items():
            yield Case(
                f"start-{key}-{count}",
                f"`{text}` with {METHODS} more methods, in {count} package{'s' * (count > 1)}",
                "the same without them",
                Job(start, (arguments, count)),
                Job(start, (arguments, 0)),
                check_start,
                (at_most(1.1),) if binding else (),
                faster=False,
                repeats=31 if binding else 7,
            )
