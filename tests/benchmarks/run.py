"""Time riskcore beside its peers, after checking that both give the same answer.

The exit status is 1 if an answer is wrong, a job fails or a target is missed.
docs/performance.md has the method.
"""

import argparse
import json
import os
import sys
import time
from collections import Counter
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path

TOPICS = (
    "forecasting",
    "auto",
    "composition",
    "forecasters",
    "commands",
    "backtests",
    "scenarios",
    "copulas",
    "dcc",
    "portfolios",
    "trading",
    "reading",
    "books",
    "monitoring",
    "scaling",
)
ONE_CORE = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RISKCORE_JOBS")


def parse(arguments):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a row, a topic or a pattern such as 'vine-*'")
    add("--quick", action="store_true", help="small sizes, whose targets do not count")
    add("--list", action="store_true", help="list the rows and their targets, and run nothing")
    add("--json", type=Path, metavar="FILE", help="save every timing, after each row")
    add("--markdown", action="store_true", help="print the table for docs/performance.md")
    add("--repeats", type=int, metavar="N", help="time every job N times, slow ones too")
    add(
        "--arch-series",
        type=int,
        choices=range(1, 11),
        default=2,
        metavar="N",
        help="time arch on N of its ten series and scale to ten (default: 2)",
    )
    options = parser.parse_args(arguments)
    if options.repeats is not None and options.repeats < 1:
        parser.error("--repeats must be at least 1")
    if options.json and not options.json.parent.is_dir():
        parser.error(f"--json: there is no folder {options.json.parent}")
    return parser, options


def select(topics, names):
    """Give the topic and case of each row that is asked for. A name must match something."""
    rows = [(topic, case) for topic, cases in topics.items() for case in cases]

    def matches(name, topic, case):
        return name == topic or fnmatchcase(case.name, name)

    for name in names:
        if not any(matches(name, *row) for row in rows):
            raise LookupError(f"no row or topic is named {name!r}. See --list")
    return [row for row in rows if not names or any(matches(name, *row) for name in names)]


def run(cases, options):
    """Print and save each row as it comes, and return the exit status."""
    import printing
    import projection
    from harness import Bench, exit_status

    bench, outcomes, started = (
        Bench(options.repeats or (1 if options.quick else None)),
        [],
        time.perf_counter(),
    )
    machine = printing.machine()
    print(machine, *[printing.QUICK] * options.quick, sep="\n\n", end="\n\n", flush=True)
    if options.markdown:
        print(printing.HEAD, flush=True)
    for case in cases:
        outcomes.append(outcome := bench.run(case))
        if options.markdown:
            print(printing.as_markdown(outcome), flush=True)
        print(printing.as_text(outcome), file=sys.stderr if options.markdown else None, flush=True)
        if options.json:
            document = {
                "machine": machine,
                "quick": options.quick,
                "rows": list(map(printing.as_dict, outcomes)),
                "per_series": projection.inputs(outcomes),
            }
            options.json.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
    if costs := projection.inputs(outcomes):
        print(f"\n{projection.describe(costs)}", flush=True)
    counts = Counter(outcome.status for outcome in outcomes)
    summary = [
        f"\nIn {printing.duration(time.perf_counter() - started)}: "
        + ", ".join(f"{count} {status}" for status, count in counts.items()),
        *(f"{o.status}: {o.case.name}" for o in outcomes if o.status.isupper()),
        *[printing.QUICK] * options.quick,
    ]
    print(*summary, sep="\n", file=sys.stderr if options.markdown else None)
    return exit_status(outcomes, options.quick)


def main(arguments=None):
    parser, options = parse(arguments)
    # The libraries read these when they are imported, here and in each job's process.
    os.environ.update(dict.fromkeys(ONE_CORE, "1"))
    try:
        topics = {name: list(import_module(f"cases.{name}").cases(options)) for name in TOPICS}
        rows = select(topics, options.names)
    except ModuleNotFoundError as error:
        parser.error(f'{error}. Run: pip install -e ".[benchmark]"')
    except LookupError as error:
        parser.error(str(error))
    if not options.list:
        return run([case for _, case in rows], options)
    for topic, case in rows:
        targets = "; ".join(target.text for target in case.targets) or "no target"
        print(f"{topic:<12}{case.name:<24}{case.job}, beside {case.beside} [{targets}]")
    return 0


if __name__ == "__main__":
    sys.exit(main())
