"""The notices of a study, said once rather than for every frequency and regime."""

from collections.abc import Iterator, Mapping

from riskcore_trading.study.frequencies import ALL, FrequencyResult

_WHERE = "The report and --json have each test's notices."


def is_short(notice: str) -> bool:
    """Tell whether a snooping test's notice warns of a short sample."""
    return notice.startswith("The sample is short")


def merged_notices(runs: Mapping[str, FrequencyResult]) -> Iterator[str]:
    """Name the frequencies of a notice, unless it holds for all, and count those of the tests."""
    owners: dict[str, list[str]] = {}
    for name, run in runs.items():
        for notice in run.notices:
            owners.setdefault(notice, []).append(name)
    for notice, names in owners.items():
        yield notice if len(names) == len(runs) else f"{', '.join(names)}: {notice}"
    tests = [test for run in runs.values() for test in run.tests.values()]
    if len(tests) == 1:
        yield from next(iter(runs.values())).tests[ALL].notices
        return
    yield from (n for test in tests for n in test.notices if not (is_short(n) or _leaves_out(n)))
    if count := sum(any(map(_leaves_out, test.notices)) for test in tests):
        yield (
            f"In {count} of {len(tests)} snooping tests, rules that never trade or that match the "
            f"benchmark were left out. {_WHERE}"
        )
    if count := sum(any(map(is_short, test.notices)) for test in tests):
        yield (
            f"In {count} of {len(tests)} snooping tests the sample is short, so they may call a "
            f"rule superior too often. {_WHERE}"
        )


def _leaves_out(notice: str) -> bool:
    return notice.startswith("Left ") and "out of the snooping test" in notice
