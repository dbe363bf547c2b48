"""Wrappers, and hooks whose first answer counts. pluggy's own calls are the reference."""

import json
from pathlib import Path

import pluggy
import pytest

import riskcore as rc
from riskcore.registry import hooks
from riskcore.registry.kinds import catalogue

SECTIONS = "riskcore_report_sections"
PLAIN = "@rc.hookimpl({})\ndef riskcore_report_sections(): return [['{}', 'text']]"
NEW = "@rc.hookimpl(wrapper=True)\ndef riskcore_report_sections(result):\n    {}"
OLD = "@rc.hookimpl(hookwrapper=True)\ndef riskcore_report_sections():\n    {}"
READER = "@rc.hookimpl\ndef riskcore_read(path):\n    {}"
AROUND_READERS = "@rc.hookimpl(wrapper=True)\ndef riskcore_read(path):\n    {}"
PATH = Path("book.ledger")


def sections():
    answers = catalogue.call_each(SECTIONS, result=None)
    return [(plugin.name, title) for plugin, answer in answers for title, _ in answer]


def test_order_and_wrappers_give_what_pluggy_gives(load):
    sources = {
        "early": PLAIN.format("tryfirst=True", "early"),
        "appends": NEW.format("return [*(yield), [['added', str(result)]]]"),
        "late": PLAIN.format("trylast=True", "late"),
        "reverses": OLD.format("got = yield; got.force_result(got.get_result()[::-1])"),
        "middle": PLAIN.format("", "middle"),
        "watches": OLD.format("yield"),
    }
    reference = pluggy.PluginManager("riskcore")
    reference.add_hookspecs(hooks)
    for name, source in sources.items():
        reference.register(load(name, source))
    assert catalogue.call(SECTIONS, result=7) == reference.hook.riskcore_report_sections(result=7)
    authors = [("appends", "added"), ("late", "late"), ("middle", "middle"), ("early", "early")]
    assert sections() == authors
    assert catalogue.failures == []


@pytest.mark.parametrize(
    "source",
    [
        NEW.format("1 / 0; yield"),
        NEW.format("return 3; yield"),
        NEW.format("(yield)[0].clear(); 1 / 0"),
        NEW.format("yield; raise SystemExit"),
        NEW.format("yield"),
        NEW.format("yield; yield"),
        NEW.format("yield; return ['nonsense']"),
        OLD.format("(yield).force_exception(KeyError())"),
        OLD.format("(yield).get_result().clear(); 1 / 0"),
    ],
)
def test_a_faulty_wrapper_costs_only_itself(load, source):
    load("sound", PLAIN.format("", "kept"))
    load("faulty", source)
    load("outer", NEW.format("return [*(yield), [['added', '']]]"))
    assert sections() == [("sound", "kept"), ("outer", "added")]
    (failure,) = catalogue.failures
    assert "faulty (your own code)" in failure


def test_a_wrapper_does_not_see_the_fault_of_another_plugin(load):
    load("faulty", "@rc.hookimpl\ndef riskcore_report_sections(): 1 / 0")
    load("wrapper", NEW.format("return [[['count', str(len((yield)))]]]"))
    assert catalogue.call(SECTIONS, result=None) == [[["count", "0"]]]
    (failure,) = catalogue.failures
    assert "faulty (your own code)" in failure


def test_no_implementation_runs_after_the_first_answer(load):
    load("last", READER.format("raise rc.InputError('asked too')"))
    load("knows", READER.format("return [['a'], [1]]"))
    load("faulty", READER.format("1 / 0"))
    load("declines", READER.format("return None"))
    failed = []
    assert catalogue.call_first("riskcore_read", failed, path=PATH) == [["a"], [1]]
    assert ["faulty" in failure for failure in failed] == [True]


def test_a_wrapper_of_a_first_answer_gets_that_answer_alone(load):
    load("knows", READER.format("return [['a'], [1], ['END']]"))
    load("trims", AROUND_READERS.format("return (yield)[:-1]"))
    assert catalogue.call_first("riskcore_read", path=PATH) == [["a"], [1]]


@pytest.mark.parametrize("body", ["return (yield)", "try: yield\n    finally: 1 / 0"])
def test_a_readers_refusal_passes_through_a_wrapper(load, body):
    load("refuses", READER.format("raise rc.InputError('bad row')"))
    load("wrapper", AROUND_READERS.format(body))
    with pytest.raises(rc.InputError, match="bad row"):
        catalogue.call_first("riskcore_read", path=PATH)


def test_a_wrapper_can_answer_for_a_reader_that_refuses(load):
    load("refuses", READER.format("raise rc.InputError('bad row')"))
    load("mends", AROUND_READERS.format("try: yield\n    except rc.InputError: return [['a']]"))
    assert catalogue.call_first("riskcore_read", path=PATH) == [["a"]]


def test_the_list_describes_each_hook_in_its_own_words(cli, load):
    names = [name for name in vars(hooks) if name.startswith("riskcore_")]
    load("everything", "".join(f"@rc.hookimpl\ndef {name}(): pass\n" for name in names))
    rows = json.loads(cli("plugins", "list", "hooks", "--json").out)["hooks"]
    assert {row["hook"] for row in rows if row["plugin"] == "everything"} == set(names)
    lines = [line for line in cli("plugins", "list", "hooks").out.splitlines() if "everyth" in line]
    assert len(set(lines)) == len(names)
    assert sum("commands" in line for line in lines) == 1
