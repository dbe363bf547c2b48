"""Any model that arch's ``arch_model`` builds."""

from numbers import Integral
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.arch_estimation import build, estimate
from riskcore_models.arch_fit import FittedArch
from riskcore_models.degeneracy import check_spread, collapse_notices

_TERMS = {
    "garch": ("p", "o", "q", "power"),
    "egarch": ("p", "o", "q"),
    "aparch": ("p", "o", "q"),
    "figarch": ("p", "q", "power"),
    "fiaparch": ("p", "o", "q"),
    "ngarch": ("p", "o", "q"),
    "harch": ("p",),
    "arch": ("p",),
    "constant": (),
}
_SYNONYMS = {
    "gaussian": "normal",
    "studentst": "t",
    "skewt": "skew_t",
    "skewstudent": "skew_t",
    "generalized error": "ged",
}
_UNSTABLE = (
    "alpha is negative, so large shocks lower the volatility and VaR can run away between refits; "
    "refit daily, or try vol=aparch"
)


def _canonical(value: Any) -> Any:
    if isinstance(value, str):
        return _SYNONYMS.get(value.lower(), value.lower())
    return tuple(value) if isinstance(value, list) else value


def _with_canonical_values(owner: type, fields: list[Any]) -> list[Any]:
    return [field.evolve(converter=_canonical) for field in fields]


@attrs.frozen(field_transformer=_with_canonical_values)
class Arch(rc.ReturnModel):
    """A mean, volatility and law from the arch package, such as EGARCH, APARCH or FIGARCH.

    r[t] = m[t] + e[t] and e[t] = σ[t]·z[t]. ``mean`` is the model of m, with ``lags`` earlier
    returns if it is ar or har. ``dist`` is the law of z, and ``vol`` the recursion of σ. For
    vol=garch that is

        σ[t]ᵏ = ω + Σ αᵢ·|e[t−i]|ᵏ + Σ γⱼ·1{e[t−j] < 0}·|e[t−j]|ᵏ + Σ βₗ·σ[t−l]ᵏ

    with ``p`` terms in α, ``o`` in γ and ``q`` in β, and k = ``power``. The source is the arch
    package, whose manual gives the other recursions.

    The parameters are those of ``arch.arch_model``, and names may be in any letter case. ``lags``,
    and ``p`` for HARCH, take a count or a rising list. arch fits the window divided by its standard
    deviation, always from a cold start. The estimates have arch's names, and are converted to the
    units of the returns. Undefined where three attempts give no sound fit.

    The attempts scale the window to a standard deviation of 1, 2 and 0.5. A fit is unsound if it
    does not converge, is worse than constant variance, rests on arch's variance bounds, or is an
    EGARCH that magnifies an error in its start. EGARCH with α below 0 gets a notice, as its
    volatility can run away. Between fits the filter keeps arch's backcast, takes returns before the
    window as 0, and has no variance bounds, since arch's depend on later returns.

    Asymmetry needs ``o=1``, and ngarch and fiaparch need arch 9. A value that the chosen model
    would ignore is an error. A fit is hundreds of times slower than ``garch``, so long runs want
    ``refit``.
    """

    name = "arch"
    uses_previous = False

    mean: str = rc.parameter(default="constant", choices=("constant", "zero", "ar", "har"))
    vol: str = rc.parameter(default="garch", choices=tuple(_TERMS))
    p: int | tuple[int, ...] = rc.parameter(default=1, low=0)
    o: int = rc.parameter(default=0, low=0)
    q: int = rc.parameter(default=1, low=0)
    power: float = rc.parameter(default=2.0, above=0)
    dist: str = rc.parameter(default="normal", choices=("normal", "t", "skew_t", "ged"))
    lags: int | tuple[int, ...] = rc.parameter(default=0, low=0)

    def __attrs_post_init__(self) -> None:
        _check_lags("p", self.p, may_list=self.vol == "harch")
        _check_lags("lags", self.lags, may_list=True)
        if bool(self.lags) != (self.mean in ("ar", "har")):
            raise rc.InputError(
                f"lags={self.lags} is not valid for arch with mean={self.mean}: the means ar and "
                "har need lags, and the others take none."
            )
        for term in _TERMS["garch"]:
            value, default = getattr(self, term), attrs.fields_dict(Arch)[term].default
            if term not in _TERMS[self.vol] and value not in (default, 0):
                raise rc.InputError(
                    f"{term}={value} is not valid for arch with vol={self.vol}, which would "
                    "ignore it. Leave it out."
                )
        try:
            build(self._spec)
        except ValueError as error:
            raise rc.InputError(f"This model is not valid for arch: {error}") from None

    def fit(self, returns: rc.Array, previous: rc.FittedModel | None = None) -> FittedArch:
        model, lost = build(self._spec), int(np.max(self.lags))
        slopes = len(self.lags) if isinstance(self.lags, tuple) else self.lags
        least = lost + slopes + model.volatility.num_params + model.distribution.num_params + 2
        if len(returns) < least:
            raise rc.InputError(
                f"A window of {len(returns)} returns is too short for this arch model's lags and "
                f"parameters. Use at least {least}, and better several hundred more."
            )
        check_spread(returns[None], self.dist)
        fitted = estimate(self._spec, returns)
        notices = collapse_notices(fitted.filter(returns)[1][-1] / returns.std())
        size_effect = sum(v for name, v in fitted.params.items() if name.startswith("alpha"))
        if self.vol == "egarch" and size_effect < 0:
            notices += (_UNSTABLE,)
        return attrs.evolve(fitted, notices=notices)

    @property
    def _spec(self) -> dict[str, Any]:
        given = {field.name: getattr(self, field.name) for field in attrs.fields(Arch)}
        lists = {name: list(value) for name, value in given.items() if isinstance(value, tuple)}
        return given | lists | {"dist": self.dist.replace("_", "")}


def _check_lags(name: str, value: Any, *, may_list: bool) -> None:
    listed = may_list and isinstance(value, tuple)
    items = value if listed else (value,)
    whole = all(isinstance(item, Integral) and not isinstance(item, bool) for item in items)
    if not whole or (listed and not (items and np.diff([0, *items]).min() > 0)):
        lists = ", or a rising list such as [1, 5, 22]" if may_list else ""
        raise rc.InputError(f"{name}={value!r} is not valid for arch: use a whole number{lists}.")
