"""``riskcore monitor``."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import riskcore as rc
from riskcore_cli import output, runs, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import for_second_file
from riskcore_validation.flags import DeskReading, input_files, with_desk_flags

_DAILY = ("as_of", "start", "end", "waivers")


@with_desk_flags
def monitor(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="P&L and VaR: all days, the latest, or today's.")
    ],
    state: Annotated[
        Path, option(metavar="FILE", help="What is known so far. The first run creates it.")
    ],
    grace: Annotated[
        int | None,
        option(metavar="DAYS", help="Trading days that a desk may lag: 3, or 0 with --calendar."),
    ] = None,
    after: Annotated[
        int | None, option(metavar="ID", help="Give every alert after this one, old or new.")
    ] = None,
    replace: Annotated[
        bool,
        option(
            "--replace",
            help="Let the file overrule the state: forget the days and columns it lacks.",
        ),
    ] = False,
    *,
    reading: DeskReading,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Compare today's file with the last, and alert once on what is new.

    The alerts are exception, zone, limit, evidence, restated and stale. The exit status is 1 if
    there is a new one. A run that is repeated gives the same answer, so a scheduler may retry.
    """
    import attrs

    from riskcore.registry.parameters import check_count
    from riskcore_files.forecasts.calendar import Calendar
    from riskcore_files.options import Options
    from riskcore_validation.monitor.morning import Request, morning_of
    from riskcore_validation.monitor.state import StateFile

    runs.forgo()
    store = StateFile.at(state)
    output.check_outputs([store.path, store.copy, store.lock, report], input_files(file, reading))
    calendar = None
    if "calendar" in reading:
        calendar = Calendar.of(reading["calendar"], Options(**for_second_file(reading, None)))
    with store.locked():
        before, keywords = store.read(), dict(reading)
        if calendar and not replace:
            # The days between a correction and today's row are not lost.
            held = {n: d.history.dates[~d.history.blank] for n, d in before.desks.items()}
            keywords["calendar"] = attrs.evolve(calendar, held=held)
        read = rc.read_forecasts(file, **keywords)
        if read.record.get("rivals"):
            raise rc.InputError(
                "The monitor follows one VaR at each level. Give one --var-column for each, and "
                "another --state for a challenger."
            )
        request = Request(
            now=now(),
            flags={name: value for name, value in reading.items() if name not in _DAILY},
            as_of=read.record.get("as_of"),
            calendar=calendar,
            grace=None if grace is None else check_count("--grace", grace, 0),
            replace=replace,
            after=None if after is None else check_count("--after", after, 0),
        )
        morning, following = morning_of(before, read, request)
        if following is before:
            stderr.say(
                f"Note: Nothing is new since {before.runs[-1]['time']}. This is that run's answer."
            )
        # The alerts go out before they are marked as given: a kill may repeat one, but loses none.
        output.deliver(morning, json, report)
        sys.stdout.flush()
        if following is before:
            store.mend_copy()
        else:
            if kept := store.set_aside_copy():
                stderr.say(
                    f"Note: {state} had vanished, so this run starts again. Its copy is now {kept}."
                )
            store.write(following)
    output.exit_if(bool(morning.alerts))
    if morning.failed:
        raise rc.InputError(
            f"{len(morning.failed):,} of the desks in {file} could not be read. The output says "
            "why."
        )


def now() -> datetime:
    """The local time, with its offset."""
    return datetime.now().astimezone()
