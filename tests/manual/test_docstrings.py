"""``help()`` is enough to call riskcore: each exported name has its parameters, result and example.

``pytest tests/manual/test_docstrings.py -k NAME`` tests one name.
"""

import doctest
import inspect
import re
from functools import cached_property

import attrs
import griffe
import pytest

import riskcore as rc

EXPORTED = {name: getattr(rc, name) for name in rc.__all__}
EXPORTED |= {f"testing.{name}": getattr(rc.testing, name) for name in rc.testing.__all__}
DOCUMENTED = {
    name: value
    for name, value in EXPORTED.items()
    if inspect.isfunction(value) or inspect.isclass(value)
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
each_name = pytest.mark.parametrize("name", DOCUMENTED)


def sections(value):
    """The entries of each section of a numpydoc docstring, by its kind."""
    docstring = griffe.Docstring(inspect.cleandoc(value.__doc__ or ""))
    parsed = griffe.parse_numpy(docstring, warnings=False)
    return {section.kind.value: section.value for section in parsed}


def described(entries):
    return {entry.name.lstrip("*") for entry in entries if entry.description.strip()}


def parameters(value):
    """What a caller passes. An exception takes a message, and an interface is not called."""
    if inspect.isclass(value) and not inspect.isfunction(value.__init__):
        return set()
    if getattr(value, "_is_protocol", False):
        return set()
    return set(inspect.signature(value).parameters) - {"self", "cls"}


def has_result(value):
    if inspect.isclass(value):
        return False
    return inspect.signature(value).return_annotation not in (None, "None")


def gaps(value):
    """What the docstring of a function or class lacks."""
    found = sections(value)
    named = described([*found.get("parameters", []), *found.get("other parameters", [])])
    wanted = parameters(value)
    if inspect.isclass(value):
        # A result is made by riskcore, so its fields are what it holds and not what it takes.
        named |= described(found.get("attributes", []))
        if attrs.has(value) and "parameters" not in found:
            wanted -= {f.alias for f in attrs.fields(value) if f.name.startswith("_")}
    missing = [f"parameter {name}" for name in sorted(wanted - named)]
    if has_result(value) and not {"returns", "yields"} & set(found):
        missing.append("Returns")
    if not any(kind.value == "examples" for kind, _ in found.get("examples", [])):
        missing.append("Examples")
    return missing


def doctests(name, value):
    """The examples of a function, or of a class and of the members that it defines."""
    owners = {name: value}
    for attribute, member in vars(value).items() if inspect.isclass(value) else ():
        if isinstance(member, property | cached_property) or inspect.isroutine(member):
            owners[f"{name}.{attribute}"] = member
    parser = doctest.DocTestParser()
    tests = [parser.get_doctest(v.__doc__ or "", {}, n, None, None) for n, v in owners.items()]
    return [test for test in tests if test.examples]


def failures(name, value):
    report = []
    for test in doctests(name, value):
        test.globs["__name__"] = "example"
        with rc.testing.isolated_registries():
            doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(test, out=report.append)
    return "".join(report)


@each_name
def test_the_docstring_has_each_parameter_the_result_and_an_example(name):
    assert gaps(DOCUMENTED[name]) == []


@each_name
@pytest.mark.usefixtures("in_demo_folder")
def test_the_examples_print_what_is_shown(name):
    if report := failures(name, DOCUMENTED[name]):
        pytest.fail(report, pytrace=False)


def halve(value, *, exact=True, **settings):
    """Half of a value.

    Parameters
    ----------
    value : float
        What to halve.
    exact : bool

    Examples
    --------
    >>> 4 / 2
    3.0
    """


def test_gaps_and_stale_examples_are_caught():
    assert gaps(halve) == ["parameter exact", "parameter settings", "Returns"]
    assert re.search(r"Expected:\s+3.0\s+Got:\s+2.0", failures("halve", halve))
