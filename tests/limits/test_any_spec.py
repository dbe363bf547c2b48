from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskcore as rc
from riskcore.registry.kinds import catalogue
from riskcore.registry.parameters import fields_of
from riskcore.registry.specs import parse

PIECES = [*"()[],=+-.*'\"\\\n\0 #:{}", "garch", "pot", "dq", "lags", "1", "1e999", "é", "\ud800"]
TEXT = st.text() | st.binary().map(lambda b: b.decode(errors="surrogateescape"))
TEXT |= st.lists(st.sampled_from(PIECES)).map("".join)
ODD = ["1e999", "-1e999", "1e308", "1e-320", "9" * 30, "9" * 400, "0", "-1", "1", "2", "0.5", "90"]
WORDS = ["none", "true", "t", "garch", "normal", "garch(x=1)", "''", "1j", "b''", "..."]
VALUES = st.recursive(
    st.sampled_from(ODD + WORDS) | st.integers().map(str) | st.floats().map(repr),
    lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=4,
)


def specs_of(registry):
    def calls(name):
        keys = [field.alias for field in fields_of(registry[name])]
        keys += [*registry[name]._options, "other"]
        return st.dictionaries(st.sampled_from(keys), VALUES, min_size=1, max_size=2).map(
            lambda given: f"{name}({', '.join(map('='.join, given.items()))})"
        )

    return st.sampled_from(list(registry)).flatmap(calls)


@pytest.mark.parametrize("examples", [120, pytest.param(400, marks=pytest.mark.slow)])
def test_any_text_is_refused_or_parses_to_what_it_is_written_back_as(examples):
    @settings(max_examples=examples)
    @given(TEXT)
    def check(text):
        try:
            calls = parse(text)
        except rc.InputError:
            return
        assert parse("+".join(map(str, calls))) == calls

    check()


@pytest.mark.parametrize("kind", list(catalogue.registries))
@pytest.mark.parametrize("examples", [25, pytest.param(100, marks=pytest.mark.slow)])
def test_any_spec_creates_a_method_or_is_refused(kind, examples):
    @settings(max_examples=examples)
    @given(data=st.data())
    def check(data):
        registry = catalogue.registries[kind]
        with suppress(rc.InputError):
            method = registry.create(data.draw(specs_of(registry) | TEXT))
            assert method.name in registry

    check()


@given(st.data())
def test_any_spec_makes_a_pipeline_or_is_refused(data):
    parts = st.lists(specs_of(rc.models) | specs_of(rc.estimators) | TEXT, max_size=3)
    with suppress(rc.InputError):
        pipeline = rc.Pipeline("+".join(data.draw(parts)))
        assert pipeline.model.name in rc.models


@pytest.mark.parametrize(
    "spec",
    [
        lambda: "estimated(process=" * 150 + "normal" + ")" * 150,
        lambda: "normal(scale=" + "[" * 100_000 + "]" * 100_000 + ")",
        lambda: "normal(scale=" + "-" * 100_000 + "1)",
        lambda: "normal" + "+normal" * 100_000,
        lambda: "a" + ".a" * 100_000,
        lambda: "normal(scale=" + "9" * 400 + ")",
        lambda: "normal(scale=" + "9" * 100_000 + ")",
        lambda: "normal(scale=0x" + "f" * 100_000 + ")",
    ],
)
def test_with_the_limit_raised_depth_and_huge_numbers_get_a_short_refusal(spec):
    with rc.limits(spec="1M"), pytest.raises(rc.InputError, match="Cannot read") as refusal:
        rc.processes.create(spec())
    assert len(str(refusal.value)) < 600


def test_a_long_spec_is_read_once_the_limit_is_raised():
    spec = f"kst(level={list(range(1000))})"
    with pytest.raises(rc.InputError, match=r"more than 2,000 characters.* --limit spec="):
        parse(spec)
    with rc.limits(spec=len(spec)):
        assert parse(spec)[0].parameters == {"level": tuple(range(1000))}
