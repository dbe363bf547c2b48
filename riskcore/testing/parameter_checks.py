"""The checks of every method's parameters."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Integral, Real
from typing import Any

import attrs

from riskcore.errors import InputError
from riskcore.registry.parameters import check_value, fields_of
from riskcore.registry.specs import Call
from riskcore.testing.comparisons import Failure, Remark, given
from riskcore.testing.method_under_test import MethodUnderTest

_BOUNDS = ("low", "above", "high", "below")
# A count as large as this is not tried, since the work may grow with it.
_LARGEST_COUNT = 10_000
_DRAWS, _FEW_DRAWS = ("n_boot", "n_sims", "n_paths"), 20


def defaults_are_valid(kind: type) -> None:
    for field in fields_of(kind):
        default: Any = field.default
        if default is attrs.NOTHING or field.converter or hasattr(default, "factory"):
            continue
        try:
            check_value(kind, field, default)
        except InputError as error:
            raise Failure(
                f"The default {error}",
                f"{kind.__name__}({field.alias}={default!r})",
                "Change the default, or the annotation and bounds that it breaks.",
            ) from error


def bad_parameters_are_refused(subject: MethodUnderTest) -> None:
    kind: Any = type(subject.method)
    if _accepts(partial(kind, **_values(subject), no_such_parameter=1)):
        raise Failure(
            "It accepts a parameter that it does not have, so a misspelt one goes unseen.",
            f"{kind.__name__}(no_such_parameter=1)",
            "Remove **kwargs. Let attrs write __init__ from the fields.",
        )
    for field in fields_of(kind):
        alias = str(field.alias)
        for value in _forbidden(field):
            if _accepts(partial(subject.variant, **{alias: value})):
                raise Failure(
                    f"It accepts {alias}={value!r}, against the limits that it declares.",
                    f"{kind.__name__}({alias}={value!r})",
                    "Declare the field with rc.parameter, and let attrs write __init__.",
                )
        call = Call(subject.name, _values(subject) | {alias: "text"})
        if _is_numeric(subject, field) and _accepts(partial(subject.from_spec, call)):
            if "str" in str(field.type) or "text" in field.metadata.get("choices", ()):
                continue
            raise Failure(
                f"A spec can give text for {alias}, which is a number.",
                f'spec = "{subject.name}({alias}=text)"',
                "Annotate the field as int, float, int | None or float | None.",
            )


def nonsense_is_refused(subject: MethodUnderTest) -> None:
    """A bare annotated field promises nothing but its type, so its faults are remarks."""
    remarks = []
    for field in fields_of(type(subject.method)):
        if not _is_numeric(subject, field):
            continue
        whole = _is_whole(subject, field)
        for value in (-5, 0) if whole else (-1.0, math.nan):
            if failure := _fault_with(subject, field, value):
                bounds = "low=1" if whole else "above=0"
                parts = (
                    failure.problem,
                    failure.example,
                    f"Declare its range, as in {field.name}: {'int' if whole else 'float'} = "
                    f"rc.parameter(default={getattr(subject.method, field.name)!r}, {bounds}).",
                )
                if field.validator or field.converter or field.metadata:
                    raise Failure(*parts) from failure
                remarks.append(Remark(*parts))
                break
    if remarks:
        raise remarks[0]


def works_near_its_bounds(subject: MethodUnderTest) -> None:
    for field in fields_of(type(subject.method)):
        for value in _extremes(field, _is_whole(subject, field)):
            if failure := _fault_with(subject, field, value):
                raise Failure(
                    failure.problem,
                    failure.example,
                    f"Narrow what rc.parameter allows for {field.name} (above= and below= leave "
                    "out the bound itself), or handle this value.",
                ) from failure


def _fault_with(
    subject: MethodUnderTest, field: "attrs.Attribute[Any]", value: object
) -> Failure | None:
    """Run the method with one parameter changed. To refuse the value is no fault."""
    alias = str(field.alias)
    changes = _fewer_draws(subject) | {alias: value}
    written = ", ".join(f"{k}={'np.nan' if v != v else repr(v)}" for k, v in changes.items())
    creation = f"method = {type(subject.method).__name__}({written})"

    def attempt(size: int) -> None:
        try:
            subject.results(variant, size)
        except InputError:
            return

    try:
        with given(""):
            try:
                variant = subject.variant(**changes)
            except (ValueError, TypeError):
                return None
        subject.on_smallest(attempt)
    except Failure as failure:
        problem = f"It accepts {written}, and then fails. {failure.problem}"
        return Failure(problem, f"{creation}\n{failure.example}".strip(), failure.remedy)
    return None


def _fewer_draws(subject: MethodUnderTest) -> dict[str, object]:
    """A choice may switch a bootstrap on. That it runs is shown by a few draws."""
    return {
        str(field.alias): max(_FEW_DRAWS, field.metadata["low"])
        for field in fields_of(type(subject.method))
        if field.alias in _DRAWS and "low" in field.metadata
    }


def _forbidden(field: "attrs.Attribute[Any]") -> Iterator[object]:
    limits = field.metadata
    if "choices" in limits:
        yield "no_such_choice"
        return
    for key, step in zip(_BOUNDS, (-1, 0, 1, 0), strict=True):
        if key in limits and math.isfinite(limits[key]):
            yield limits[key] + step


def _extremes(field: "attrs.Attribute[Any]", whole: bool) -> Iterator[object]:
    limits = field.metadata
    if "choices" in limits:
        yield from limits["choices"]
        return
    ends = {key: limits[key] for key in _BOUNDS if math.isfinite(limits.get(key, math.nan))}
    span = max(ends.values()) - min(ends.values()) if len(ends) > 1 else 1
    step = 1 if whole else min(span, 1) / 1000
    for key, end in ends.items():
        value = end + step * {"above": 1, "below": -1}.get(key, 0)
        if not whole:
            yield float(f"{value:.12g}")
        elif abs(value) < _LARGEST_COUNT:
            yield int(value)


def _values(subject: MethodUnderTest) -> dict[str, object]:
    fields = fields_of(type(subject.method))
    return {str(field.alias): getattr(subject.method, field.name) for field in fields}


def _accepts(create: Callable[[], object]) -> bool:
    try:
        create()
    except (ValueError, TypeError):
        return False
    return True


def _is_numeric(subject: MethodUnderTest, field: "attrs.Attribute[Any]") -> bool:
    value = getattr(subject.method, field.name)
    if value is None:
        return str(field.type) in ("int | None", "float | None")
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_whole(subject: MethodUnderTest, field: "attrs.Attribute[Any]") -> bool:
    if field.type is None:
        return isinstance(getattr(subject.method, field.name), Integral)
    return "float" not in str(field.type)


CHECKS = (bad_parameters_are_refused, nonsense_is_refused, works_near_its_bounds)
