"""The public interface as lines of fact, and the command that adds new ones to public.txt.

A program may rely on each recorded line, so none is ever removed. An addition that breaks nobody,
such as an optional parameter at the end, changes no line. The keys of JSON documents are recorded
by the samples in tests/report/frozen.

Run: python tests/interface/record.py
"""

import dis
import inspect
import pkgutil
import re
import sys
from abc import ABCMeta
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path

import attrs

import riskcore as rc
from riskcore.registry import hooks
from riskcore.registry.kinds import catalogue
from riskcore.results import Result
from riskcore.size_limits import Limits
from riskcore_cli.app import assemble
from riskcore_files.options import Reading

RECORD = Path(__file__).with_name("public.txt")
PARTS_OF_RESULTS = {"Book", "Headline", "Power", "ScenarioVectors", "Switching", "Verdict"}
PROTOCOLS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def signature_lines(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} requires ({', '.join(p.name for p in named if p.default is p.empty)})"
    for position, p in enumerate(parameters):
        if p.kind in POSITIONAL:
            yield f"{name} takes {p.name} at position {position + 1}"
        elif p.kind is p.VAR_KEYWORD and "Reading" in str(p.annotation):
            yield from (f"{name} takes {key}=None" for key in Reading.__annotations__)
        elif p not in named:
            yield f"{name} takes any {p.kind.description} arguments"
        if p.default is not p.empty:
            yield f"{name} takes {p.name}={p.default!r}"


def members(kind):
    """The public attributes that riskcore gives a class, whether or not they have a value."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("riskcore")]
    names = {n for base in ours for n in (*vars(base), *inspect.get_annotations(base))}
    if inspect.isfunction(kind.__init__):
        code = dis.get_instructions(kind.__init__)
        names |= {step.argval for step in code if step.opname == "STORE_ATTR"}
    return {
        name: inspect.getattr_static(kind, name, None)
        for name in sorted(names)
        if not name.startswith("_") or name in PROTOCOLS
    }


def class_lines(name, kind):
    for member, value in members(kind).items():
        if isinstance(value, classmethod | staticmethod) or inspect.isfunction(value):
            yield from signature_lines(f"{name}.{member}", getattr(kind, member))
        else:
            yield f"{name} has {member}"


def mentioned(thing):
    """The names in the annotations of what a function returns, or a class offers."""
    if not inspect.isclass(thing):
        function = getattr(thing, "fget", None) or getattr(thing, "func", thing)
        hint = getattr(function, "__annotations__", {}).get("return", "")
        return set(re.findall(r"\w+", str(hint)))
    hints = {n: h for base in thing.__mro__ for n, h in inspect.get_annotations(base).items()}
    return {
        word
        for name, value in members(thing).items()
        for word in (*re.findall(r"\w+", str(hints.get(name, ""))), *mentioned(value))
    }


def packages():
    points = distribution("riskcore").entry_points
    return list(map(import_module, sorted({point.module.partition(".")[0] for point in points})))


def exports():
    modules = [*packages(), rc.testing]
    return {f"{m.__name__}.{n}": getattr(m, n) for m in modules for n in getattr(m, "__all__", ())}


def is_made_by_riskcore(thing):
    """Users read such a class and never call it, so its constructor is no promise."""
    if not inspect.isclass(thing) or thing in (rc.Forecasts, rc.Summary):
        return False
    return issubclass(thing, Result) or thing.__name__ in PARTS_OF_RESULTS


def python_lines():
    exported = exports()
    for name in [name for name, thing in exported.items() if is_made_by_riskcore(thing)]:
        yield f"{name} is exported"
    made = [thing for thing in exported.values() if is_made_by_riskcore(thing)]
    exported = {name: thing for name, thing in exported.items() if not is_made_by_riskcore(thing)}
    for name, thing in exported.items():
        if inspect.isfunction(thing):
            yield from signature_lines(name, thing)
        elif inspect.isclass(thing):
            shown = (Exception, ValueError, *filter(inspect.isclass, exported.values()))
            yield from (f"{name} is a {b.__name__}" for b in thing.__mro__[1:] if b in shown)
            yield from class_lines(name, thing)
            if inspect.isfunction(thing.__init__):
                yield from signature_lines(name, thing.__init__)
            if isinstance(thing, ABCMeta) and not attrs.has(thing):
                abstract = ", ".join(sorted(thing.__abstractmethods__))
                yield f"{name} obliges a subclass to define ({abstract})"
        else:
            yield f"{name} is a {type(thing).__name__}"
    for kind in {*made, *returned([*exported.values(), *made, type(rc.models)])}:
        yield from class_lines(kind.__name__, kind)


def returned(things):
    """The classes that users meet as results, though they cannot import them."""
    found = {type(rc.models)}
    for thing in things:  # The list grows as classes are found.
        homes = [sys.modules[base.__module__] for base in getattr(thing, "__mro__", [thing])]
        for kind in (getattr(home, word, None) for word in mentioned(thing) for home in homes):
            ours = inspect.isclass(kind) and kind.__module__.startswith("riskcore")
            if ours and kind not in things and not kind.__name__.startswith("_"):
                things.append(kind)
                found.add(kind)
    return found


def method_lines():
    for kind, registry in catalogue.registries.items():
        yield f"entry-point group riskcore.{kind}"
        for entry in catalogue.entries(kind):
            if entry.origin.distribution != "riskcore":
                continue
            name, method = f"{kind} {entry.qualified}", registry[entry.qualified]
            fields = [f for f in attrs.fields(method) if f.init] if attrs.has(method) else []
            required = ", ".join(f.alias for f in fields if f.default is attrs.NOTHING)
            yield f"{name} requires ({required})"
            for field in fields:
                if field.default is not attrs.NOTHING:
                    yield f"{name} takes {field.alias}={field.default!r}"
                for choice in field.metadata.get("choices", ()):
                    yield f"{name} allows {field.alias}={choice!r}"
                for end in {"low", "above", "high", "below"} & set(field.metadata):
                    yield f"{name} bounds {field.alias} by {end}={field.metadata[end]!r}"


def command_lines(name, command):
    required = [p.name for p in command.params if p.required]
    yield f"{name} requires ({', '.join(required)})"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for p in command.params:
        form = "a switch" if getattr(p, "is_flag", False) else "a value"
        # A flag that becomes repeatable still takes one value.
        forms = [form, f"{form}, repeatable"] if p.multiple or p.nargs == -1 else [form]
        default = "" if p.default is None else f", default {p.default}"
        spellings = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
        yield from (
            f"{name} takes {spelling}: {f}{default}" for spelling in spellings for f in forms
        )
    for inner, each in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {inner}", each)


def descendants(kind):
    """Report hooks tell results apart by the names of their classes."""
    for child in kind.__subclasses__():
        if child.__module__.startswith("riskcore"):
            yield child
            yield from descendants(child)


def results():
    """Some are defined in modules that only their command imports."""
    for package in packages():
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    return descendants(Result)


def today():
    """Every line that holds now."""
    specs = {name: hook for name, hook in vars(hooks).items() if name.startswith("riskcore_")}
    return {
        *python_lines(),
        *method_lines(),
        *command_lines("command riskcore", assemble()),
        *(f"hook {n} gets {p}" for n, h in specs.items() for p in inspect.signature(h).parameters),
        *(f"hook {name}" for name in specs),
        *(f"result {kind.__name__}" for kind in results()),
        *(f"limit {name}" for name in attrs.fields_dict(Limits)),
    }


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    now, before = today(), recorded()
    RECORD.write_text("".join(f"{line}\n" for line in sorted(now | before)), encoding="utf-8")
    print(*(f"added: {line}" for line in sorted(now - before)), sep="\n")
    sys.exit("\n".join(f"broken: {line}" for line in sorted(before - now)) or 0)
