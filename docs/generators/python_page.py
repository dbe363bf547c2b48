"""The Python reference, from the exported names' signatures and docstrings."""

import inspect
from abc import ABCMeta
from functools import cached_property

from plain_text import code, paragraphs

import riskcore as rc
from riskcore.registry.registry import Registry


def body():
    exported = {name: getattr(rc, name) for name in rc.__all__}
    exported |= {f"testing.{name}": getattr(rc.testing, name) for name in rc.testing.__all__}
    # The registries have the catalogue, and Array is an alias whose docstring is numpy's.
    described = {n: v for n, v in exported.items() if not isinstance(v, Registry) and n != "Array"}
    yield "## Functions"
    for name, value in described.items():
        if inspect.isroutine(value):
            yield f"### `{name}` {{#{name}}}"
            yield from _described(f"rc.{name}", value)
    yield "## Classes"
    for name, value in described.items():
        if inspect.isclass(value):
            yield f"### `{name}` {{#{name}}}"
            yield from _class(name, value)


def _class(name, cls):
    is_interface = isinstance(cls, ABCMeta) and not hasattr(cls, "__attrs_attrs__")
    if is_interface or issubclass(cls, Exception):
        yield from paragraphs(inspect.getdoc(cls))
    else:
        yield from _described(f"rc.{name}", cls)
    for attribute in vars(cls):
        member = getattr(cls, attribute, None)
        # An override without a docstring is described by its base class.
        if attribute.startswith("_") or not member.__doc__:
            continue
        if isinstance(member, property | cached_property):
            yield f"<pre>{code(f'{name}.{attribute}')}</pre>"
            yield from paragraphs(inspect.getdoc(member))
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield from _described(f"{name}.{attribute}", member)


def _described(name, function):
    signature = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    bare = inspect.Signature([p for p in parameters if p.name != "self"])
    call = f"{name}{bare}".replace("=NOTHING", "=...")  # attrs' mark of a default made on demand
    yield f'<pre class="wrapped">{code(call)}</pre>'
    yield from paragraphs(inspect.getdoc(function) or "")
