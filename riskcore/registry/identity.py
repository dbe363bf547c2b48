"""How results name the methods and the software that made them."""

import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import attrs

from riskcore.errors import InputError, PluginError
from riskcore.registry.entry import OWN, Entry, Origin, Precedence, package_of
from riskcore.registry.kinds import catalogue
from riskcore.registry.lookup import registry_of
from riskcore.registry.parameters import fields_of
from riskcore.registry.registry import Registry
from riskcore.registry.specs import NESTED, Call, parse

_LIBRARIES = ("riskcore", "numpy", "scipy", "pandas", "numba", "arch")
_version = cache(version)


@attrs.frozen
class Identity:
    """``label`` is the shortest spec that means this method; ``spec`` leaves nothing implied."""

    label: str
    spec: str
    origin: Origin
    notices: tuple[str, ...]
    nested: tuple[Origin, ...] = ()
    """The origins of the methods among its parameters, at any depth, and of its libraries."""

    def __str__(self) -> str:
        return f"{self.label} ({self.origin})"


def identify(registry: Registry[Any], method: object) -> Identity:
    """Name an instance, whether or not its class is registered."""
    kind = type(method)
    entry = _entry_of(registry, kind)
    name = entry.name if entry else getattr(kind, "name", kind.__name__)
    qualified = entry.qualified if entry else f"{package_of(kind)}.{name}"
    rivals = [claim for claim in registry._claims(name) if claim.qualified != qualified]
    owns_name = all(entry and rival.origin.standing < entry.origin.standing for rival in rivals)
    labels, specs, parts = {}, {}, list[Identity]()
    for field in fields_of(kind):
        label, specs[str(field.alias)] = _written(getattr(method, field.name), field, parts)
        if not _is_default(method, field):
            labels[str(field.alias)] = label
    hidden = [f'"{name}" means {entry}, which hides {rival}.' for rival in rivals if owns_name]
    return Identity(
        label=str(Call(name if owns_name else qualified, labels)),
        spec=str(Call(qualified, specs)),
        origin=entry.origin if entry else OWN,
        notices=tuple(dict.fromkeys([*hidden, *(said for part in parts for said in part.notices)])),
        nested=(*(o for part in parts for o in (part.origin, *part.nested)), *_libraries(method)),
    )


def versions(identities: Iterable[Identity] = ()) -> dict[str, str]:
    """Give the versions of Python, of the numerical libraries, and of the plugins used."""
    origins = (origin for who in identities for origin in (who.origin, *who.nested))
    return _library_versions() | {o.distribution: str(o.version) for o in origins if o.distribution}


def _libraries(method: object) -> list[Origin]:
    origins = []
    for name in getattr(method, "libraries", ()):
        with suppress(PackageNotFoundError):
            origins.append(Origin(Precedence.INSTALLED, name, _version(name)))
    return origins


@cache
def _library_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def _written(value: Any, field: "attrs.Attribute[Any]", parts: list[Identity]) -> tuple[Any, Any]:
    """Give a parameter as the label and as the spec have it. Add the methods in it to ``parts``."""
    if isinstance(value, list | tuple):
        items = [_written(item, field, parts) for item in value]
        return [label for label, _ in items], [spec for _, spec in items]
    if hasattr(value, "_as_parameter"):  # a pipeline
        label, spec, identities = value._as_parameter()
        parts += identities
        return label, spec
    if isinstance(value, str) and value.startswith(f"{NESTED}("):
        with suppress(InputError, KeyError):
            own = parse(value)[0].parameters
            return value, Call(NESTED, {**own, "model": _written(own["model"], field, parts)[1]})
    if isinstance(value, str):
        calls = [_calls(method, parts)[1] for method in _methods_in(value, field)]
        return value, Call("+".join(map(str, calls)), {}) if calls else value
    home = registry_of(value)
    return (value, value) if home is None else _calls(home.create(value), parts)


def _calls(given: Any, parts: list[Identity]) -> tuple[Call, Call]:
    method, options = given._without_options()
    home = registry_of(method)
    assert home is not None
    parts.append(who := identify(home, method))

    def with_options(text: str) -> Call:
        if not options:
            return Call(text, {})
        (call,) = parse(text)
        return Call(call.name, {**call.parameters, **options})

    return with_options(who.label), with_options(who.spec)


def _methods_in(text: str, field: "attrs.Attribute[Any]") -> list[Any]:
    """Create what a text names, if its field may hold a method, as in ``str | rc.Copula``.

    Only the annotation can tell: ``dist="normal"`` names neither the copula nor the process.
    """
    words, kinds = set(re.findall(r"\w+", str(field.type))), catalogue.registries
    words |= {"ReturnModel"} if "Pipeline" in words else set()
    for home in kinds.values():
        if home._record.interface.partition(":")[2] in words:
            # A text that is no spec is for its owner to use or refuse.
            with suppress(InputError, PluginError):
                return [kinds[home._find(c.name).kind].create(str(c)) for c in parse(text)]
    return []


def _entry_of(registry: Registry[Any], kind: type) -> Entry | None:
    entries = registry._entries()
    for entry in entries:
        if entry.loaded is kind:
            return entry
    # The class may have been imported directly or unpickled, and never asked of the registry.
    for entry in entries:
        if entry.loaded is None and entry.package == package_of(kind):
            with suppress(PluginError):
                if registry._load(entry) is kind:
                    return entry
    return None


def _is_default(method: object, field: "attrs.Attribute[Any]") -> bool:
    return (getattr(method, field.name) == field.default) is True
