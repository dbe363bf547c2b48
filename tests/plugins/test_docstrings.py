"""`plugins show` and the catalogue print a method's class docstring, so it must stand alone."""

import inspect
import re
from importlib.metadata import distribution

import attrs
import pytest

ENTRIES = [e for e in distribution("riskcore").entry_points if e.group.startswith("riskcore.")]
SOURCE = re.compile(r"\(\d{4}\)|Basel|Boudoukh|arch package|our own|standard (ones|design)")

each_method = pytest.mark.parametrize("entry", ENTRIES, ids=lambda e: f"{e.group}.{e.name}")


def own_docstring(entry):
    return inspect.cleandoc(vars(entry.load()).get("__doc__") or "")


def test_summaries_differ_across_all_kinds():
    summaries = [own_docstring(entry).partition("\n")[0] for entry in ENTRIES]
    assert len({entry.group for entry in ENTRIES}) == 14
    assert len(set(summaries)) == len(summaries)


@each_method
def test_a_method_has_a_one_line_summary_and_then_its_source(entry):
    summary, _, body = own_docstring(entry).partition("\n\n")
    assert "\n" not in summary
    assert summary.endswith((".", "?"))
    assert SOURCE.search(" ".join(body.split()))


@each_method
def test_a_method_mentions_each_of_its_parameters(entry):
    # Only as `name` or name=value, since "mean" or "window" also occur as plain words.
    text = own_docstring(entry)
    names = [field.alias for field in attrs.fields(entry.load()) if field.init]
    assert [name for name in names if not re.search(rf"`{name}`|\b{name}=", text)] == []
