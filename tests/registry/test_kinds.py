"""Kinds of method that plugins add. The sample package's is in tests/examples."""

import json
import os
import re
from pathlib import Path

import pytest

import riskcore as rc
from riskcore.parallel import processes, spread, spreading, using
from riskcore.registry.kinds import catalogue

KIND = """
import abc, attrs

class Haircut(rc.Method):
    @abc.abstractmethod
    def cut(self, value): ...

HAIRCUTS = rc.Kind("haircuts", "haircut", f"{__name__}:Haircut", %s)
haircuts = HAIRCUTS.registry

@attrs.frozen
class Flat(Haircut):
    "A share of the value."
    name = "flat"
    share: float = rc.parameter(default=0.25, low=0, high=1)
    def cut(self, value): return self.share * value

@rc.hookimpl
def riskcore_kinds(): return [HAIRCUTS]
"""
REGISTERED = KIND + "haircuts.register(Flat)\n"
CHECKS = """
def is_positive(cut): assert cut(1) > 0
def is_linear(cut): assert cut(2) == 2 * cut(1)
probe = rc.testing.Probe(lambda m, size, seed: m.cut(size), lambda m, size, seed: "value = 1", 5)
CHECKS = rc.testing.Checks(
    probe, [is_positive, is_linear], gates=[is_positive], prepare=lambda method: method.cut
)
"""


def results(run):
    assert run.code == 0, run.err
    return json.loads(run.out)["results"]


def statuses(run):
    return {row["check"]: row["status"] for row in json.loads(run.out)["results"]}


def test_a_files_kind_is_listed_and_shown_and_then_forgotten(cli):
    Path("desk.py").write_text(f"import riskcore as rc\n{REGISTERED % ''}")
    with rc.testing.isolated_registries():
        (row,) = results(cli("--plugin", "desk.py", "plugins", "list", "haircuts", "--json"))
        assert (row["kind"], row["name"]) == ("haircuts", "flat")
        assert "share=0.25" in cli("plugins", "show", "flat").out
        assert "kinds: haircuts" in cli("plugins", "list", "hooks").out
    assert "haircuts" not in catalogue.registries


def test_a_kinds_checks_get_the_prepared_method_and_stop_at_a_gate(cli, load):
    load("desk", REGISTERED % "checks='desk:CHECKS'" + CHECKS)
    assert set(statuses(cli("plugins", "check", "flat", "--json")).values()) == {"pass"}
    seen = statuses(cli("plugins", "check", "flat(share=0)", "--json"))
    assert (seen["is_positive"], seen["is_linear"]) == ("fail", "skipped")


def test_without_checks_or_a_template_the_commands_say_so(cli, load):
    load("desk", REGISTERED % "")
    seen = statuses(cli("plugins", "check", "flat", "--json"))
    assert seen["defaults_are_valid"] == "pass"
    assert seen["runs_on_ordinary_input"] == seen["keeps_no_state"] == "skipped"
    run = cli("plugins", "new", "haircut", "my_cut")
    assert (run.code, "desk:Haircut" in run.err, Path("my_cut").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("keywords", "command", "words"),
    [
        ("checks='desk:ABSENT'", "check flat", "desk:ABSENT"),
        ("checks='desk:Flat'", "check flat", "rc.testing.Checks"),
        ("template='desk:absent'", "new haircut my_cut", "method.py.jinja"),
        ("template='absent:folder'", "new haircut my_cut", "absent:folder"),
    ],
)
def test_a_faulty_part_of_a_kind_is_named(cli, load, keywords, command, words):
    load("desk", REGISTERED % keywords)
    run = cli("plugins", *command.split())
    assert run.code == 2
    assert words in run.err


def test_other_packages_add_methods_to_a_kind_whichever_is_found_first(install):
    by_hook = (
        "@rc.hookimpl\ndef riskcore_register(registries):\n"
        "    kind = registries['haircuts']\n"
        "    kind.register(type('Own', (kind['flat'],), {'name': 'hooked'}))"
    )
    install("owner", KIND % "", "[riskcore]\nriskcore_kinds.owner = owner")
    install("guest", "from owner import Flat", "[riskcore.haircuts]\nflat = guest:Flat")
    install("hooked", by_hook, "[riskcore]\nhooks = hooked")
    assert list(catalogue.registries["haircuts"]) == ["flat", "hooked"]
    assert catalogue.failures == []


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("[HAIRCUTS, rc.Kind('models', 'model', 'acme:Haircut')]", "belongs to riskcore"),
        ("HAIRCUTS", "a list of rc.Kind"),
        ("[HAIRCUTS, 'others']", "a list of rc.Kind"),
        ("[rc.Kind('Hair cuts', 'haircut', 'acme:Haircut')]", "cannot name a kind"),
        ("[rc.Kind('haircuts', 'haircut', Haircut)]", "module:name"),
    ],
)
def test_a_faulty_answer_costs_its_plugin_and_no_other_kind(install, answer, words):
    before = dict(catalogue.registries)
    install("acme", (KIND % "").replace("[HAIRCUTS]", answer), "[riskcore]\nhooks = acme")
    assert list(catalogue.registries) == list(before)
    assert catalogue.registries["models"] is rc.models
    (failure,) = catalogue.failures
    assert "acme-dist 1.2" in failure
    assert words in failure


def test_a_kind_whose_interface_cannot_load_breaks_only_its_own_methods(cli, install):
    points = "[riskcore]\nhooks = acme\n[riskcore.haircuts]\nflat = acme:Flat"
    install("acme", (KIND % "").replace("{__name__}:Haircut", "absent:Process"), points)
    (row,) = results(cli("plugins", "list", "haircuts", "--json"))
    assert "absent:Process" in row["error"]
    assert "keeps_no_state" in rc.testing.check(rc.processes["bernoulli"])


def test_a_started_worker_knows_a_files_kind(load, monkeypatch):
    work = "import os\ndef work(spec): return haircuts.create(spec).cut(8), os.getpid()"
    desk = load("desk", REGISTERED % "" + work)
    monkeypatch.setattr(spreading, "WORTH_A_FORK", 0.0)
    monkeypatch.setattr(spreading, "WORTH_A_START", 0.0)
    monkeypatch.setattr(processes, "can_fork", lambda: False)
    with using(2, None):
        answers = list(spread(desk.work, ["flat", "flat(share=0.5)"] * 2, 4))
    assert [cut for cut, _ in answers] == [2, 4, 2, 4]
    assert answers[-1][1] != os.getpid()


def test_only_the_defaults_and_the_public_names_name_a_bundled_package(pytestconfig):
    root = pytestconfig.rootpath
    packages = re.compile("|".join(rf"\b{path.name}\b" for path in root.glob("plugins/*/risk*")))
    files = (path for path in root.glob("riskcore/**/*.*") if "__pycache__" not in path.parts)
    naming = {path.name for path in files if packages.search(path.read_text(encoding="utf-8"))}
    assert naming == {"defaults.py", "__init__.pyi"}
