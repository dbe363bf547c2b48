"""Figures of the manual that take long to measure, each kept with a fingerprint of its code.

A job measures one row or table. Its figures go into recorded/NAME.json, from which the page is
written between markers. A job is measured again only if its fingerprint has moved, so after a
change that no fingerprint sees, such as to a table's sample, name the job and give --again.
"""

import argparse
import json
import re
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from fingerprints import alike

RECORDED, DOCS = Path(__file__).parent / "recorded", Path(__file__).parents[2] / "docs"


@dataclass(frozen=True)
class Job:
    measure: Callable[[bool], dict]
    """Gives the figures, at less effort if its argument is true."""
    fingerprint: Callable[[], float]


@dataclass(frozen=True)
class Ledger:
    name: str
    page: Path
    jobs: Mapping[str, Job]
    passages: Callable[[Mapping[str, dict]], Mapping[str, str]]
    """Turns the entries, by job, into the text under each marker."""

    def entries(self):
        return _read(RECORDED / f"{self.name}.json") or {}

    def stale(self):
        """Name the jobs that were never measured, or with other code."""
        entries = self.entries()
        return [name for name, job in self.jobs.items() if not _serves(entries.get(name), job)]

    def written(self, entries):
        """Give the page as these entries make it."""
        page = self.page.read_text(encoding="utf-8")
        for marker, text in self.passages(entries).items():
            place = re.search(rf"<!-- {marker} -->\n(.*?)<!-- end -->", page, re.DOTALL)
            page = f"{page[: place.start(1)]}{text}\n{page[place.end(1) :]}"
        return page

    def update(self, names, cache, quick=False, again=False):
        """Measure these jobs, unless the record or the cache has them at that effort or more."""
        cache.mkdir(parents=True, exist_ok=True)
        for name in names:
            job, known = self.jobs[name], self._known(name, cache)
            if again or not known or (known["quick"] and not quick):
                start = time.process_time()
                entry = {"fingerprint": job.fingerprint(), "quick": quick, **job.measure(quick)}
                _write(self._cached(name, cache), json.dumps(entry))
                print(f"{name}: {time.process_time() - start:.0f} CPU s", flush=True)

    def record(self, cache):
        """Write the record and the page. A stale entry stays, and so the test keeps failing."""
        old = self.entries()
        entries = {name: self._known(name, cache) or old.get(name) for name in self.jobs}
        entries = {name: entry for name, entry in entries.items() if entry}
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        _write(RECORDED / f"{self.name}.json", "{\n" + ",\n".join(lines) + "\n}\n")
        _write(self.page, self.written(entries))

    def main(self, description):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("names", nargs="*", metavar="JOB", help="by default, all")
        parser.add_argument("--quick", action="store_true", help="at less effort, as the page says")
        parser.add_argument("--again", action="store_true", help="even what is up to date")
        default = Path(tempfile.gettempdir(), "riskcore-measured")
        parser.add_argument("--cache", type=Path, default=default, help="lets a run resume")
        given = parser.parse_args()
        if unknown := set(given.names) - set(self.jobs):
            parser.error(f"no job is named {min(unknown)}. Use: {'; '.join(self.jobs)}")
        self.update(given.names or self.jobs, given.cache, given.quick, given.again)
        self.record(given.cache)

    def _cached(self, name, cache):
        return cache / (re.sub(r"[^\w.]+", "-", f"{self.name} {name}") + ".json")

    def _known(self, name, cache):
        """Give the best entry that today's code would give too: a full one, then the newer."""
        found = (_read(self._cached(name, cache)), self.entries().get(name))
        current = [entry for entry in found if _serves(entry, self.jobs[name])]
        return min(current, key=lambda entry: entry["quick"], default=None)


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _serves(entry, job):
    return entry is not None and alike(entry["fingerprint"], job.fingerprint())


def _read(path):
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None


def _write(path, text):
    """An interrupted run must leave no half of a file."""
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
