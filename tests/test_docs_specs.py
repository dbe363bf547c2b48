"""What the pages on other software and on the papers name in riskcore exists."""

import re
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

import pytest

import riskcore as rc

DOCS = Path(__file__).parent.parent / "docs"
REGISTRIES = [rc.models, rc.estimators, rc.forecasters, rc.backtests, rc.processes, rc.copulas]
REGISTRIES += [rc.copula_tests, rc.joint_models, rc.rules, rc.snooping_tests]
REGISTRIES += [rc.measures, rc.losses, rc.regime_models, rc.copula_selectors]


def code_in_the_riskcore_column(page):
    found, column = set(), None
    for line in (DOCS / page).read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)]
        if not line.startswith("|"):
            column = None
        elif "riskcore" in cells:
            column = cells.index("riskcore")
        elif column:
            found.update(re.findall(r"`([^`]+)`", cells[column]))
    return found


def create(code):
    if code.startswith("rc."):
        return attrgetter(code.removeprefix("rc."))(rc)
    if "+" in code:
        return rc.Pipeline(code)
    owners = [registry for registry in REGISTRIES if code.partition("(")[0] in registry]
    assert owners, f"no method is named as in {code}"
    for owner in owners[:-1]:  # A model and a process may share a name.
        with suppress(rc.InputError):
            return owner.create(code)
    return owners[-1].create(code)


@pytest.mark.parametrize(
    ("page", "other_code"),
    [
        ("coming-from.md", set()),
        ("departures.md", {"p_asymptotic", "pipeline.in_sample"}),
        ("papers.md", set()),
    ],
)
def test_each_spec_in_the_tables_can_be_created(page, other_code):
    specs = code_in_the_riskcore_column(page) - other_code
    assert len(specs) > 20
    for spec in specs:
        create(spec)
