"""A record names the methods inside a method's parameters, and the plugins that they come from."""

import attrs
import pytest

import riskcore as rc
from riskcore.registry.entry import Origin, Precedence
from riskcore.registry.identity import identify, versions


def test_a_nested_spec_is_qualified_and_creates_the_same_method_again():
    who = identify(rc.processes, rc.processes.create("estimated(pipeline=ewma+pot, window=100)"))
    pipeline = rc.Pipeline(rc.processes.create(who.spec).pipeline)
    assert pipeline == rc.Pipeline("ewma+pot")
    assert "pipeline=riskcore_models.ewma(" in who.spec
    assert "+riskcore_quantiles.pot(" in who.spec
    assert who.label == "estimated(pipeline='ewma+pot', window=100)"
    assert identify(rc.processes, rc.processes.create(who.spec)).spec == who.spec


def test_a_word_that_only_looks_like_a_method_stays_a_word():
    who = identify(rc.models, rc.models.create("garch(dist=normal, mean=constant)"))
    assert "dist=normal" in who.spec
    assert "mean=constant" in who.spec
    assert not who.nested


@pytest.mark.parametrize(
    ("outer", "spec", "inner", "name"),
    [
        (rc.processes, "estimated(pipeline=ewma)", rc.models, "ewma"),
        (rc.processes, "estimated(process=estimated(pipeline=pot))", rc.estimators, "pot"),
        (rc.joint_models, "vine(families=[normal, joe(rotation=90)])", rc.copulas, "joe"),
        (rc.joint_models, "vine(test=weighted_rosenblatt(alternative=joe))", rc.copulas, "joe"),
    ],
)
def test_the_plugin_of_a_nested_method_is_among_the_versions(outer, spec, inner, name, monkeypatch):
    inner.create(name)
    entry, entries = inner._find(name), inner._entries()
    moved = attrs.evolve(entry, origin=Origin(Precedence.INSTALLED, "acme-risk", "1.2"))
    moved.loaded = entry.loaded
    monkeypatch.setattr(inner, "_entries", lambda: [moved if e is entry else e for e in entries])
    assert versions([identify(outer, outer.create(spec))])["acme-risk"] == "1.2"
