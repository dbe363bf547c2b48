"""Calling a hook in pluggy's order and with its wrappers, where pluggy would stop at one fault."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from typing import Any, NamedTuple

import pluggy

from riskcore.errors import InputError, PluginError
from riskcore.fatal import raise_if_fatal
from riskcore.registry import answers

Answers = list[tuple[str, Any]]
"""Each answer after the name of its plugin."""


class HookCall(NamedTuple):
    """One call of a hook. ``on_failure`` is told of each plugin that is passed over."""

    hook: str
    arguments: Mapping[str, object]
    first_only: bool
    on_failure: Callable[[str, BaseException], None]

    def run(self, implementations: Sequence[pluggy.HookImpl]) -> Answers:
        """Call the implementations, which come in order: the wrappers first, from the outside."""
        given: Answers = []
        for position, each in enumerate(implementations):
            if each.wrapper or each.hookwrapper:
                return self._wrapped(each, implementations[position + 1 :])
            with self._contained(each):
                if (answer := self._checked(self._start(each))) is not None:
                    given.append((each.plugin_name, answer))
            if given and self.first_only:
                break
        return given

    def _wrapped(self, wrapper: pluggy.HookImpl, inner: Sequence[pluggy.HookImpl]) -> Answers:
        generator = None
        with self._contained(wrapper):
            next(started := self._start(wrapper))
            generator = started
        if generator is None:
            return self.run(inner)
        given, error = [], None
        try:
            given = self.run(inner)
        except BaseException as raised:
            error = raised
        with self._contained(wrapper):
            # It gets copies, so that what it changed before failing is dropped with it.
            copies = [self._checked(answer) for _, answer in given]
            authors = {id(copy): plugin for copy, (plugin, _) in zip(copies, given, strict=True)}
            shown = next(iter(copies), None) if self.first_only else list(copies)
            result = _resume(wrapper, generator, shown, error)
            if not (self.first_only or isinstance(result, list)):
                raise PluginError("a wrapper must return the list of answers.")
            return [
                (authors.get(id(answer), wrapper.plugin_name), checked)
                for answer in ([result] if self.first_only else result)
                if (checked := self._checked(answer)) is not None
            ]
        if error:
            raise error
        return given

    def _start(self, implementation: pluggy.HookImpl) -> Any:
        return implementation.function(*(self.arguments[name] for name in implementation.argnames))

    def _checked(self, answer: Any) -> Any:
        return None if answer is None else answers.CHECKED[self.hook](answer)

    @contextmanager
    def _contained(self, implementation: pluggy.HookImpl) -> Iterator[None]:
        try:
            with printing_aside():
                yield
        except (Exception, SystemExit) as error:
            raise_if_fatal(error)
            # A reader's or a writer's InputError is about the user's file, not about the plugin.
            if isinstance(error, InputError) and self.hook in ("riskcore_read", "riskcore_write"):
                raise
            self.on_failure(implementation.plugin_name, error)


def _resume(
    wrapper: pluggy.HookImpl, generator: Any, result: Any, error: BaseException | None
) -> Any:
    """Run a wrapper from its yield to its end, and give the result that it leaves."""
    outcome = pluggy.Result(result, error)
    try:
        if wrapper.hookwrapper:
            generator.send(outcome)
        elif error:
            generator.throw(error)
        else:
            generator.send(result)
    except StopIteration as end:
        return outcome.get_result() if wrapper.hookwrapper else end.value
    generator.close()
    raise PluginError("a wrapper must yield only once.")


def printing_aside() -> AbstractContextManager[object]:
    """Send what a plugin prints to standard error, so that it cannot spoil a JSON document."""
    # Threads that swapped the stream in turns could leave the wrong one in place.
    in_main = threading.current_thread() is threading.main_thread()
    return redirect_stdout(sys.stderr) if in_main else nullcontext()
