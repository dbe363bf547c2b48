"""The checks of every method as an object: it runs, keeps no state, and can be copied and named."""

import io
import pickle
from typing import Any

import attrs
import cloudpickle
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import RiskcoreError, cause
from riskcore.registry.identity import identify
from riskcore.registry.specs import is_word, parse
from riskcore.testing.comparisons import Failure, Remark, Skipped, difference, given
from riskcore.testing.method_under_test import MethodUnderTest


def runs_on_ordinary_input(subject: MethodUnderTest) -> None:
    subject.on_smallest(lambda size: subject.numbers(subject.method, size))


def keeps_no_state(subject: MethodUnderTest) -> None:
    def attempt(size: int) -> None:
        first, used = subject.results(subject.unused(), size), subject.unused()
        subject.results(used, size, seed=2)
        if found := _difference(subject.results(used, size), first):
            raise Failure(
                f"After a call on other data it answers differently: {found}.",
                subject.example(size),
                "Store nothing on the instance, its class or its module. Draw random numbers "
                "only from an rng that is given, or from a seed that is a parameter.",
            )

    subject.on_smallest(attempt)


def survives_pickling(subject: MethodUnderTest) -> None:
    example = f"import cloudpickle\ncloudpickle.loads(cloudpickle.dumps({_call(subject)}))"
    remedy = (
        "Workers get a method by pickle. Hold only plain values in it, and open files, locks "
        "and connections inside the call that needs them."
    )
    with given(example, remedy):
        cloudpickle.dumps(subject.method)
        twin = _unpickled(subject.method)
    if attrs.has(type(twin)) and repr(twin) != repr(subject.method) and _has_values(twin):
        raise Failure(f"Its copy is {twin!r}, not {subject.method!r}.", example, remedy)
    _expect_alike(subject, twin, subject.method, "Its pickled copy", example, remedy)


def spec_round_trips(subject: MethodUnderTest) -> None:
    spec = identify(subject.registry, subject.method).spec
    example = f"spec = {spec!r}"
    remedy = (
        "Results record this spec. Make every parameter an attrs field that holds numbers, text "
        "or tuples of them, with no converter that changes a value a second time."
    )
    try:
        # A name that a spec cannot hold is for the check of names.
        (call,) = parse("method" + "".join(spec.partition("(")[1:]))
        twin = subject.from_spec(attrs.evolve(call, name=subject.name))
    except RiskcoreError as error:
        raise Failure(f"Its own spec is refused. {cause(error)}", example, remedy) from error
    if (again := identify(subject.registry, twin).spec) != spec:
        raise Failure(f"Its own spec creates another method: {again}.", example, remedy)
    _expect_alike(
        subject, twin, subject.unused(), "The method that its own spec creates", example, remedy
    )


def has_a_name_and_a_summary(subject: MethodUnderTest) -> None:
    kind = type(subject.method)
    if not (isinstance(name := getattr(kind, "name", None), str) and is_word(name)):
        raise Remark(
            "It has no name that a spec can hold, so it cannot be registered.",
            f"{kind.__name__}.name",
            'Give the class a name of letters, digits and underscores: name = "my_method".',
        )
    if not (kind.__doc__ or "").strip():
        raise Remark(
            "It has no docstring, so riskcore plugins list has nothing to say of it.",
            f"{kind.__name__}.__doc__",
            "Begin a docstring with a summary of one line. Then give the formula and its source.",
        )


def _expect_alike(
    subject: MethodUnderTest, twin: object, original: object, who: str, example: str, remedy: str
) -> None:
    def attempt(size: int) -> None:
        expected = subject.results(original, size)
        if found := _difference(subject.results(twin, size), expected):
            if _difference(subject.results(original, size), expected):
                raise Skipped("Its results change from call to call.")
            raise Failure(
                f"{who} answers differently: {found}.",
                f"{example}\n{subject.example(size)}",
                remedy,
            )

    subject.on_smallest(attempt)


def _difference(seen: Array, expected: Array) -> str | None:
    if len(seen) != len(expected):
        return f"it has {len(seen)} results, not {len(expected)}"
    return difference(pd.DataFrame({"the result": seen}), pd.DataFrame({"the result": expected}), 0)


def _has_values(method: object) -> bool:
    """Tell whether the repr shows values only, and no address that a copy would not share."""
    return " at 0x" not in repr(method)


def _call(subject: MethodUnderTest) -> str:
    return (
        repr(subject.method)
        if _has_values(subject.method)
        else f"{type(subject.method).__name__}()"
    )


def _unpickled(method: object) -> Any:
    """Copy by pickle, but keep the classes: cloudpickle would overwrite a notebook's own."""
    classes: list[type] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> int | None:
            if not isinstance(value, type):
                return None
            classes.append(value)
            return len(classes) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> type:
            return classes[position]

    Pickler(file := io.BytesIO()).dump(method)
    return Unpickler(io.BytesIO(file.getvalue())).load()


CHECKS = (keeps_no_state, survives_pickling, spec_round_trips, has_a_name_and_a_summary)
