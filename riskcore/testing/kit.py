"""Choosing and running the checks that suit a method."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from riskcore.errors import InputError
from riskcore.forecasting.pipeline import Pipeline
from riskcore.registry import functions
from riskcore.registry.kinds import catalogue, estimators, models, processes
from riskcore.registry.lookup import entries_named, registry_of
from riskcore.registry.registry import Registry
from riskcore.registry.specs import parse
from riskcore.testing import method_checks, parameter_checks
from riskcore.testing.checks import Check
from riskcore.testing.comparisons import Failure, Remark, Skipped, given
from riskcore.testing.method_under_test import MethodUnderTest, declared_checks

_RUNS = method_checks.runs_on_ordinary_input
_SHARED = (*parameter_checks.CHECKS, *method_checks.CHECKS)


@attrs.frozen
class CheckResult:
    """What one check found. The status is pass, remark, fail or skipped."""

    check: str
    status: str
    problem: str | None = None
    example: str | None = None
    remedy: str | None = None


def check(method: object) -> tuple[str, ...]:
    """Check a method against its interface, as ``riskcore plugins check`` does.

    Parameters
    ----------
    method : class, instance, function, str or Pipeline
        A method of any kind: its class or an instance, a registered function, or a spec.

    Returns
    -------
    tuple of str
        The names of the checks that it passed.

    Raises
    ------
    AssertionError
        With every failure: what was wrong, an input that proves it, and how to fix it.

    Examples
    --------
    >>> import riskcore as rc
    >>> "survives_pickling" in rc.testing.check("bernoulli")
    True
    """
    __tracebackhide__ = True
    results = list(examine(method))
    if failures := [_written(result) for result in results if result.status == "fail"]:
        called = getattr(method, "__name__", None) or repr(method)
        raise AssertionError("\n".join([f"{called} does not conform:", *failures]))
    return tuple(result.check for result in results if result.status != "skipped")


def examine(method: object) -> Iterator[CheckResult]:
    """Run the checks one by one. Whatever is not a method at all raises InputError."""
    registry, method = resolve(method)
    first, *others = checks_of(registry.kind)
    classes = (
        [method] if isinstance(method, type) else [type(m) for _, m in _parts(registry, method)]
    )
    yield (result := _run(first, classes, f"{classes[0].__name__}()"))
    if result.status == "fail":
        yield from _skipped(others, first)
        return
    subject, parts = _prepare(registry, method)
    for position, each in enumerate(others):
        subjects = parts if each in (_RUNS, *_SHARED) else [subject]
        yield (result := _run(each, subjects, f"method = {method!r}"))
        if result.status == "fail" and each in (_RUNS, *declared_checks(registry).gates):
            yield from _skipped(others[position + 1 :], each)
            return


def checks_of(kind: str) -> tuple[Check, ...]:
    """List the checks of one kind, in the order in which they run."""
    own = declared_checks(catalogue.registries[kind])
    return (parameter_checks.defaults_are_valid, *own.first, _RUNS, *own.checks, *_SHARED)


def resolve(method: Any) -> tuple[Registry[Any], Any]:
    """Find a method's registry, and turn a spec or a function into what it stands for."""
    if isinstance(method, str) and len(calls := parse(method)) == 1:
        # A bare "garch" or "normal" is the model or the copula, not the process of that name.
        entry = min(
            entries_named(calls[0].name),
            key=lambda entry: (-entry.origin.standing, entry.kind == processes.kind),
        )
        registry = catalogue.registries[entry.kind]
        return registry, registry.create(method) if calls[0].parameters else registry[calls[0].name]
    if isinstance(method, str | Pipeline):
        return models, Pipeline(method) if isinstance(method, str) else method
    if (found := registry_of(method)) is not None:
        return found, found._class_of(method) if functions.is_function(method) else method
    if functions.is_function(method):
        raise InputError(
            f"Cannot check the function {method.__name__}: nothing says what it is. Put "
            "@rc.backtests.register(question=...) or @rc.rules.register above it."
        )
    raise InputError(f"Cannot check {method!r}: it implements none of riskcore's interfaces.")


def _parts(registry: Registry[Any], method: Any) -> list[tuple[Registry[Any], Any]]:
    """The methods whose parameters count: both of a pipeline, and the base of a rotation."""
    if isinstance(method, Pipeline):
        second = [] if method.estimator is None else [(estimators, method.estimator)]
        return [(models, method.model), *second]
    return [(registry, method._without_options()[0])]


def _prepare(registry: Registry[Any], method: Any) -> tuple[Any, list[MethodUnderTest]]:
    """Give what the checks of its kind take, and what the shared checks take."""
    if isinstance(method, Pipeline):
        return method, [MethodUnderTest(*part, method.window) for part in _parts(registry, method)]
    method = registry.create(method)
    parts = [MethodUnderTest(*part) for part in _parts(registry, method)]
    prepare = declared_checks(registry).prepare
    return prepare(method) if prepare else method, parts


def _run(each: Check, subjects: Sequence[Any], example: str) -> CheckResult:
    result = CheckResult(each.__name__, "pass")
    for subject in subjects:
        try:
            # Degenerate samples set off warnings in sound code, and a test run may forbid those.
            with (
                warnings.catch_warnings(action="ignore"),
                np.errstate(all="ignore"),
                given(example),
            ):
                each(subject)
        except Skipped as reason:
            result = CheckResult(each.__name__, "skipped", str(reason))
        except Failure as failure:
            status = "remark" if isinstance(failure, Remark) else "fail"
            result = CheckResult(
                each.__name__, status, failure.problem, failure.example, failure.remedy
            )
            if status == "fail":
                break
    return result


def _skipped(checks: Sequence[Check], gate: Check) -> list[CheckResult]:
    return [CheckResult(each.__name__, "skipped", f"Fix {gate.__name__} first.") for each in checks]


def _written(result: CheckResult) -> str:
    example = textwrap.indent(str(result.example), "    ")
    return f"- {result.check}: {result.problem}\n  Example:\n{example}\n  Fix: {result.remedy}"
