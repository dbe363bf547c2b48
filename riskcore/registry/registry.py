"""A sorted mapping from name to class, filled on first use and imported method by method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, overload

import attrs

from riskcore.errors import InputError, PluginError, SettingError, cause, shown
from riskcore.fatal import raise_if_fatal
from riskcore.registry import functions
from riskcore.registry.entry import Entry, Precedence
from riskcore.registry.interface import InterfaceTooOld
from riskcore.registry.method import Method, public_name
from riskcore.registry.parameters import check_value, fields_of
from riskcore.registry.specs import Call, is_word, parse

if TYPE_CHECKING:
    from riskcore.registry.discovery import Catalogue
    from riskcore.registry.kinds import Kind

M = TypeVar("M")
C = TypeVar("C", bound=Callable[..., Any])


class UnknownName(SettingError, KeyError):
    """No method has this name. It is a KeyError too, so that ``get`` works on a registry."""

    __str__ = Exception.__str__


class Registry(Mapping[str, type[M]], Generic[M]):
    """The methods of one kind: a mapping from name to class, such as ``rc.backtests``."""

    def __init__(self, catalogue: Catalogue, record: Kind) -> None:
        self.kind, self._noun = record.name, record.noun
        self._catalogue, self._record = catalogue, record

    def __iter__(self) -> Iterator[str]:
        return iter(sorted({entry.name for entry in self._entries()}))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return any(name in (entry.name, entry.qualified) for entry in self._entries())

    def __getitem__(self, name: str) -> type[M]:
        entry = self._find(name)
        if entry.kind != self.kind:
            raise UnknownName(
                f'"{name}" is one of the {entry.kind}, not of the {self.kind}. '
                f"See: riskcore plugins list {self.kind}"
            )
        return self._load(entry)

    def __repr__(self) -> str:
        return f"<{self.kind}: {', '.join(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker cannot import the interface of a kind from the user's own file, so it goes along.
        state = {"_interface": self._interface} if self._is_own else None
        return getattr, (self._record, "registry"), state

    @overload
    def register(
        self,
        method: C,
        *,
        name: str | None = None,
        question: str | None = None,
        needs: Sequence[str] | None = None,
        tail: str | None = None,
    ) -> C: ...
    @overload
    def register(
        self,
        *,
        name: str | None = None,
        question: str | None = None,
        needs: Sequence[str] | None = None,
        tail: str | None = None,
    ) -> Callable[[C], C]: ...
    def register(
        self,
        method: C | None = None,
        *,
        name: str | None = None,
        question: str | None = None,
        needs: Sequence[str] | None = None,
        tail: str | None = None,
    ) -> C | Callable[[C], C]:
        """Add a class under its ``name``. Registering it again from its module replaces it.

        A backtest or a rule may be a plain function, whose keyword arguments are its parameters.
        The keywords here declare for a function what a class has as attributes.

        Parameters
        ----------
        method : class or function, optional
            Leave it out to get a decorator with the other arguments.
        name : str, optional
            The name of a function's method; by default, that of the function.
        question, needs, tail : optional
            For a function that is a backtest, as in ``rc.Backtest``.

        Returns
        -------
        class or function
            ``method`` itself, or the decorator.

        Examples
        --------
        >>> import riskcore as rc
        >>> @rc.backtests.register(question="coverage")
        ... def hit_count(sample):
        ...     return sample.hits.sum()
        >>> "hit_count" in rc.backtests
        True
        """
        given = {"name": name, "question": question, "needs": needs, "tail": tail}
        declared = {key: value for key, value in given.items() if value is not None}
        if method is None:
            return lambda later: self._register(later, declared)
        return self._register(method, declared)

    def create(self, spec: str | M | type[M] | Callable[..., Any]) -> M:
        """Build a method.

        Parameters
        ----------
        spec : str, class, function or instance
            A name with any parameters, a class or a registered function. An instance is returned.

        Returns
        -------
        Method
            An instance of this kind's interface.

        Examples
        --------
        >>> import riskcore as rc
        >>> rc.models.create("ewma(decay=0.97)").decay
        0.97
        """
        if functions.is_function(spec):
            try:
                spec = self._class_of(spec)
            except InputError as defect:
                raise InputError(f"Cannot use {_called(spec)}: it {defect}.") from None
        if isinstance(spec, str):
            calls = parse(spec)
            if len(calls) > 1:
                raise InputError(f'"{spec}" names several methods. Give one {self._noun} here.')
            return self._build(self[calls[0].name], calls[0])
        if reason := self._defect(spec if isinstance(spec, type) else type(spec)):
            raise InputError(
                f"Cannot use {shown(spec)} as {self._noun}: it {reason}. "
                f"Give a spec or an instance. See: riskcore plugins list {self.kind}"
            )
        if isinstance(spec, type):
            return self._build(spec, Call(getattr(spec, "name", spec.__name__), {}))
        return cast(M, spec)

    def _register(self, method: C, declared: Mapping[str, Any]) -> C:
        try:
            made = self._class_of(method, declared)
            name = getattr(made, "name", None)
            if not (isinstance(name, str) and is_word(name)):
                raise InputError(
                    'needs a name of letters, digits and underscores: name = "my_method"'
                )
        except InputError as defect:
            raise InputError(f"Cannot register {_called(method)}: it {defect}.") from None
        if made is not method:
            functions.declare(method, self.kind, declared)
        self._catalogue.add_class(self.kind, name, made)
        return method

    def _class_of(self, method: Any, declared: Mapping[str, Any] | None = None) -> type[Any]:
        """Give the sound class that a class or a function stands for, or raise its defect."""
        if functions.is_function(method):
            earlier = functions.declarations(method)
            if declared is None and earlier and self.kind not in earlier:
                raise InputError(f"is one of the {' and '.join(earlier)}, not of the {self.kind}")
            keywords = earlier.get(self.kind, {}) if declared is None else declared
            method = functions.class_of(
                self._interface, method, keywords, anew=declared is not None
            )
        elif declared and isinstance(method, type):
            raise InputError(f"is a class, so set {' and '.join(declared)} in its body")
        if defect := self._defect(method):
            raise InputError(defect)
        return cast(type[Any], method)

    @property
    def _is_own(self) -> bool:
        owner = self._catalogue.owner(self.kind)
        return owner is not None and owner.origin.standing is Precedence.OWN

    @cached_property
    def _interface(self) -> type[Method]:
        interface = self._part("interface")
        if not (isinstance(interface, type) and issubclass(interface, Method)):
            raise PluginError(f"The interface of the {self.kind} must derive from rc.Method.")
        return interface

    def _part(self, part: str) -> Any:
        """Import what the kind's record names."""
        reference = getattr(self._record, part)
        try:
            return resolve_name(reference)
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            raise PluginError(
                f'The kind "{self.kind}" has {part}="{reference}", which failed to import: '
                f"{cause(error).rstrip('.')}."
            ) from error

    @property
    def _namespace(self) -> list[Registry[Any]]:
        """The registries among which a name means one method."""
        head = self._record.shares_names_with or self.kind
        known = self._catalogue.registries | {self.kind: self}
        return [r for r in known.values() if head in (r.kind, r._record.shares_names_with)]

    def _entries(self) -> list[Entry]:
        return self._catalogue.entries(self.kind)

    def _claims(self, name: str) -> list[Entry]:
        """Every entry in the namespace that answers to a name, highest standing first."""
        entries = (entry for registry in self._namespace for entry in registry._entries())
        claims = [entry for entry in entries if name in (entry.name, entry.qualified)]
        return sorted(claims, key=lambda entry: (-entry.origin.standing, entry.qualified))

    def _find(self, name: str) -> Entry:
        claims = self._claims(name)
        if not claims:
            nouns = " or ".join(registry._noun for registry in self._namespace)
            known = [other for registry in self._namespace for other in registry]
            raise UnknownName(
                f'No {nouns} is named "{name}".{suggestion(str(name), known)} '
                "See: riskcore plugins list"
            )
        if len(claims) > 1 and claims[0].origin.standing == claims[1].origin.standing:
            raise InputError(
                f'"{name}" could mean {claims[0]} or {claims[1]}. Use the qualified name.'
            )
        return claims[0]

    def _load(self, entry: Entry) -> type[M]:
        if entry.loaded is None:
            try:
                with self._catalogue.importing(entry.origin):
                    method = entry.load()
            except InterfaceTooOld as error:
                raise PluginError(f"{entry} cannot be used. {error}") from error
            except (Exception, SystemExit) as error:
                raise_if_fatal(error)
                raise PluginError(
                    f"{entry} failed to import: {cause(error).rstrip('.')}. Repair or uninstall it."
                ) from error
            try:
                entry.loaded = self._class_of(method)
            except Exception as error:
                raise_if_fatal(error)
                defect = error if isinstance(error, InputError) else f"is faulty: {cause(error)}"
                raise PluginError(f"{entry} {defect}. Repair or uninstall it.") from error
        return cast(type[M], entry.loaded)

    def _defect(self, method: object) -> str | None:
        interface = self._interface
        if not (isinstance(method, type) and issubclass(method, interface)):
            return f"is not a subclass of {public_name(interface)}"
        return method._defect()

    def _build(self, method: type[Any], call: Call) -> M:
        if options := {k: v for k, v in call.parameters.items() if k in method._options}:
            own = {k: v for k, v in call.parameters.items() if k not in options}
            plain: Any = self._build(method, Call(call.name, own))
            return cast(M, plain._with_options(**options))
        fields = {str(field.alias): field for field in fields_of(method)}
        for key, value in call.parameters.items():
            if key not in fields:
                raise InputError(
                    f'{call.name} has no parameter "{key}".{suggestion(key, list(fields))} '
                    f"It takes {', '.join(fields) or 'none'}."
                )
            if fields[key].converter is None:
                check_value(method, fields[key], value)
        for alias, field in fields.items():
            if field.default is attrs.NOTHING and alias not in call.parameters:
                raise InputError(f"{call.name} needs a value: write {call.name}({alias}=...).")
        try:
            return cast(M, method(**call.parameters))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            origins = (f" ({e.origin})" for e in self._entries() if e.loaded is method)
            # The first two are how a validator refuses a value.
            kind = InputError if isinstance(error, TypeError | ValueError) else PluginError
            raise kind(
                f"Cannot create {call}{next(origins, '')}: {cause(error)}. "
                f"See: riskcore plugins show {call.name}"
            ) from error


def _called(method: object) -> object:
    return getattr(method, "__name__", method)


def suggestion(name: str, known: Sequence[str]) -> str:
    """Offer the closest of the known names, as a sentence with a leading space."""
    close = get_close_matches(name.lower(), known, n=3)
    return " Did you mean " + " or ".join(f'"{match}"' for match in close) + "?" if close else ""
