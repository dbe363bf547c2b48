"""Finding plugins: entry points, hook packages and single files. A broken one costs only itself."""

import importlib.util
import logging
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import Any

import pluggy

from riskcore.errors import InputError, PluginError, cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry import answers, hooks
from riskcore.registry.calling import HookCall, printing_aside
from riskcore.registry.entry import OWN, Entry, Origin, Plugin, package_of
from riskcore.registry.installed import GROUP, Offered, offered, own_origin
from riskcore.registry.registry import Registry

_AT_START = ("riskcore_kinds", "riskcore_register")

_Choice = Callable[[list[pluggy.HookImpl]], list[pluggy.HookImpl]]


class Catalogue:
    """Every kind, method and hook that this process knows of. ``core`` is the first plugin."""

    def __init__(self, core: str) -> None:
        self.failures: list[str] = []
        self.files: list[Path] = []
        self._core = core
        self._registries: dict[str, Registry[Any]] = {}
        self._entries: dict[str, dict[tuple[str, str | None], Entry]] = defaultdict(dict)
        self._manager: pluggy.PluginManager | None = None
        self._origins: dict[str, Origin] = {}
        self._owners: dict[str, str] = {}
        self._offered: Offered = {}
        self._deferred: Offered = defaultdict(list)
        self._registering = OWN

    @property
    def registries(self) -> dict[str, Registry[Any]]:
        """The registry of every kind, by its name."""
        self._discover()
        return self._registries

    def entries(self, kind: str | None = None) -> list[Entry]:
        """List the methods of one kind, or of all, without importing any."""
        known = self.registries
        return [e for each in ([kind] if kind else known) for e in self._entries[each].values()]

    def add(self, entry: Entry) -> None:
        self._entries[entry.kind][entry.qualified, entry.origin.distribution] = entry

    def add_class(self, kind: str, name: str, method: type) -> None:
        """Add a class. One that is also an entry point keeps the origin of its distribution."""
        package = package_of(method)
        same = (e.origin for e in self.entries(kind) if (e.package, e.name) == (package, name))
        self.add(Entry(kind, name, package, next(same, self._registering), lambda: method, method))

    def call(self, hook: str, failed: list[str] | None = None, /, **arguments: object) -> list[Any]:
        """Collect the answers to a hook. A failure is added to ``failures``, not raised.

        A reader's InputError is about the user's data rather than the plugin, so it passes. A
        caller that reports this call's failures itself gives the list ``failed`` to take them.
        """
        return [answer for _, answer in self._call(hook, failed, arguments, first_only=False)]

    def call_each(
        self, hook: str, failed: list[str] | None = None, /, **arguments: object
    ) -> list[tuple[Plugin, Any]]:
        """As ``call``, with each answer after its plugin."""
        return self._call(hook, failed, arguments, first_only=False)

    def call_first(self, hook: str, failed: list[str] | None = None, /, **arguments: object) -> Any:
        """As ``call``, but give the first answer, or None. No later implementation runs."""
        given = self._call(hook, failed, arguments, first_only=True)
        return given[0][1] if given else None

    def call_first_of(
        self, hook: str, choose: _Choice, failed: list[str] | None = None, /, **arguments: object
    ) -> Any:
        """As ``call_first``, where ``choose`` picks the implementations and gives their order."""
        given = self._call(hook, failed, arguments, first_only=True, choose=choose)
        return given[0][1] if given else None

    def hook_plugins(self) -> list[tuple[str, Plugin]]:
        """List each hook with each plugin that implements it, importing them all."""
        return [
            (hook, self._plugin(each.plugin_name))
            for hook in (*answers.CHECKED, *_AT_START)
            for each in self._implementations(hook)
        ]

    def owner(self, kind: str) -> Plugin | None:
        """Give the plugin that added a kind."""
        return self._plugin(self._owners[kind]) if kind in self._owners else None

    def packages(self) -> dict[str, Origin]:
        """Give the origin of each top-level module that offers a method or a hook."""
        hooked = {_package(name): origin for name, origin in self._origins.items()}
        return hooked | {e.package: e.origin for e in self.entries()}

    def load_file(self, path: Path) -> None:
        """Import a Python file as the user's own plugin, under the name of its stem."""
        manager = self._discover()
        name = _module_name(path)
        spec = importlib.util.spec_from_file_location(name, path)
        if not path.is_file() or spec is None or spec.loader is None:
            raise InputError(f"{path}: no such Python file. --plugin takes a file ending in .py.")
        if _is_another_module(name, path):
            raise InputError(f'{path}: a module named "{name}" exists already. Rename the file.')
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        known = self.entries()
        try:
            with self.importing(OWN):
                spec.loader.exec_module(module)
                if manager.has_plugin(name):
                    manager.unregister(name=name)
                self._adopt(name, module, OWN)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise_if_fatal(error)
            raise PluginError(f"{path} failed to load: {cause(error)}") from error
        self.files.append(path)
        added = any(entry not in known for entry in self.entries())
        if not (added or manager.get_hookcallers(module)):
            logging.getLogger(GROUP).warning(
                "%s registers nothing. Put @rc.models.register, @rc.backtests.register or their "
                "like above each class.",
                path,
            )

    @contextmanager
    def importing(self, origin: Origin) -> Iterator[None]:
        """Credit what a plugin registers to its origin, and withdraw it if the plugin then fails.

        Left in place, it could hide a sound method.
        """
        entries, registries = self._copy_of_entries(), self._registries
        outer = self._registering
        self._registering = origin
        try:
            with printing_aside():
                yield
        except BaseException:
            self._entries, self._registries = entries, registries
            raise
        finally:
            self._registering = outer

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Work on a copy of all that is known, and then drop the copy."""
        plugins = self._discover().list_name_plugin()
        before = dict(vars(self))
        modules = {name: sys.modules.get(name) for name in map(_module_name, self.files)}
        self.failures, self.files = list(self.failures), list(self.files)
        self._entries, self._origins = self._copy_of_entries(), dict(self._origins)
        self._deferred = defaultdict(list, self._deferred)
        self._manager = _new_manager()
        for name, plugin in plugins:
            self._manager.register(plugin, name)
        try:
            yield
        finally:
            for name in map(_module_name, self.files):
                sys.modules.pop(name, None)
            sys.modules.update({name: module for name, module in modules.items() if module})
            vars(self).update(before)

    @contextmanager
    def holding(
        self, entries: Iterable[Entry], registries: Iterable[Registry[Any]]
    ) -> Iterator[None]:
        """Know just these methods, and these kinds too, as a worker knows its caller's."""
        before = self.registries, self._entries
        self._registries = self._registries | {each.kind: each for each in registries}
        self._entries = defaultdict(dict)
        try:
            for entry in entries:
                self.add(entry)
            yield
        finally:
            self._registries, self._entries = before

    def _copy_of_entries(self) -> dict[str, dict[tuple[str, str | None], Entry]]:
        return defaultdict(dict, {kind: dict(known) for kind, known in self._entries.items()})

    def _call(
        self,
        hook: str,
        failed: list[str] | None,
        arguments: Mapping[str, object],
        first_only: bool,
        choose: _Choice = list,
    ) -> list[tuple[Plugin, Any]]:
        def note(plugin: str, error: BaseException) -> None:
            self._fail(plugin, f"failed in {hook}", error, failed)

        given = HookCall(hook, arguments, first_only, note).run(choose(self._implementations(hook)))
        return [(self._plugin(name), answer) for name, answer in given]

    def _implementations(self, hook: str) -> list[pluggy.HookImpl]:
        manager = self._discover()
        for point, origin in self._deferred.pop(hook, ()):
            self._load_hooks(point, origin)
        return list(reversed(getattr(manager.hook, hook).get_hookimpls()))

    def _discover(self) -> pluggy.PluginManager:
        if self._manager is None:
            self._manager = _new_manager()
            self._offered = offered(self.failures)
            self._adopt(self._core, sys.modules[self._core], own_origin(self._offered))
            # Kinds come first, so that every other plugin finds their registries.
            points = sorted(self._offered[GROUP], key=lambda p: _hook_of(p[0]) != "riskcore_kinds")
            for point, origin in points:
                # An entry point named after its only hook waits until that hook is called.
                if (hook := _hook_of(point)) in answers.CHECKED:
                    self._deferred[hook].append((point, origin))
                else:
                    self._load_hooks(point, origin)
        return self._manager

    def _load_hooks(self, point: EntryPoint, origin: Origin) -> None:
        self._origins[point.value] = origin
        try:
            with self.importing(origin):
                self._adopt(point.value, point.load(), origin)
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            self._fail(point.value, "failed to load", error)

    def _adopt(self, name: str, plugin: object, origin: Origin) -> None:
        """Register a plugin's hooks, and let it add its kinds and methods."""
        manager = self._discover()
        self._origins[name] = origin
        try:
            manager.register(plugin, name)
            manager.check_pending()
            others = [other for other in manager.get_plugins() if other is not plugin]
            for answer in manager.subset_hook_caller("riskcore_kinds", others)():
                for registry in answers.registries_of(answer):
                    self._add_kind(name, registry)
            register = manager.subset_hook_caller("riskcore_register", others)
            register(registries=dict(self._registries))
        except BaseException:
            manager.unregister(name=name)
            raise

    def _add_kind(self, plugin: str, registry: Registry[Any]) -> None:
        """Add a kind, with the methods of its entry-point group."""
        kind = registry.kind
        if kind in self._registries and self._owners[kind] != plugin:
            raise PluginError(f'The kind "{kind}" belongs to {self.owner(kind)}. Rename yours.')
        # Replaced rather than changed, so that whoever holds the old ones can put them back.
        self._registries = self._registries | {kind: registry}
        self._owners = self._owners | {kind: plugin}
        for point, origin in self._offered.get(f"{GROUP}.{kind}", ()):
            self.add(Entry(kind, point.name, _package(point.value), origin, point.load))

    def _fail(
        self, name: str, what: str, error: BaseException, to: list[str] | None = None
    ) -> None:
        failure = f"The plugin {self._plugin(name)} {what}: {cause(error)}"
        if failure not in (failures := self.failures if to is None else to):
            failures.append(failure)

    def _plugin(self, name: str) -> Plugin:
        return Plugin(name, self._origins[name])


def _new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(hooks)
    return manager


def _hook_of(point: EntryPoint) -> str:
    return point.name.partition(".")[0]


def _package(target: str) -> str:
    return target.partition(":")[0].partition(".")[0].strip()


def _module_name(path: Path) -> str:
    return re.sub(r"\W|^(?=\d)", "_", path.stem)


def _is_another_module(name: str, path: Path) -> bool:
    if name in sys.modules:
        home = getattr(sys.modules[name], "__file__", None)
        return home is None or Path(home).resolve() != path.resolve()
    found = importlib.util.find_spec(name)
    # A plain folder of that name is found too, without an origin, and a file would win over it.
    return bool(found and found.origin and Path(found.origin).resolve() != path.resolve())
