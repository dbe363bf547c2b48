"""A user's regressor: its text for the record, its seed, and what sets its quantile."""

import ast
import importlib
import inspect
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import packages_distributions
from typing import Any

import attrs

import riskcore as rc

# A spec is data, so it can name these and nothing else.
_IN_SPECS = {
    "GradientBoostingRegressor": "sklearn.ensemble",
    "HistGradientBoostingRegressor": "sklearn.ensemble",
    "QuantileRegressor": "sklearn.linear_model",
}
# The parameter that chooses a loss, the choice that makes it the quantile's, and the quantile.
_SWITCHES = {
    "GradientBoostingRegressor": ("loss", "quantile", "alpha"),
    "HistGradientBoostingRegressor": ("loss", "quantile", "quantile"),
    "DummyRegressor": ("strategy", "quantile", "quantile"),
    "LGBMModel": ("objective", "quantile", "alpha"),
    "XGBModel": ("objective", "reg:quantileerror", "quantile_alpha"),
}
_QUANTILE_NAMES = ("quantile", "default_quantiles", "q")
_distributions = cache(packages_distributions)


@attrs.frozen(repr=False)
class Regressor:
    """An unfitted copy of a regressor, or only the ``text`` from which one is made."""

    text: str
    template: Any = attrs.field(default=None, eq=False)

    def __repr__(self) -> str:
        return repr(self.text)

    def new(self) -> Any:
        """Give a copy that has not been fitted."""
        return _from_text(self.text) if self.template is None else _clone(self.template)

    def at_quantile(self, p: float, parameter: str | None, seed: int) -> Any:
        """Give a copy for the quantile p, seeded wherever it has no seed of its own."""
        regressor = self.new()
        known = regressor.get_params()
        seeds = [n for n, value in known.items() if _last(n) == "random_state" and value is None]
        names = [parameter] if parameter else quantile_parameters(regressor)
        try:
            return regressor.set_params(**dict.fromkeys(seeds, seed), **dict.fromkeys(names, p))
        except ValueError:
            raise rc.InputError(
                f'{self.text} has no parameter "{parameter}". Give parameter= one of: '
                f"{', '.join(known)}."
            ) from None

    def libraries(self) -> tuple[str, ...]:
        """Name the distributions that its parts come from."""
        packages = {type(part).__module__.partition(".")[0] for _, part in _parts(self.new())}
        others = sorted(packages - {"sklearn"})
        owners = _distributions() if others else {}
        return ("scikit-learn", *(name for other in others for name in owners.get(other, [])[:1]))


def as_regressor(given: Any) -> Regressor:
    """Copy a regressor, so that later changes to it cannot make the record wrong."""
    if isinstance(given, Regressor):
        return given
    if isinstance(given, str):
        return Regressor(given)
    if isinstance(given, type) or not all(
        hasattr(given, name) for name in ("fit", "predict", "get_params", "set_params")
    ):
        raise rc.InputError(
            f"sklearn cannot use {given!r} as its estimator. Give an instance of a regressor, such "
            'as GradientBoostingRegressor(loss="quantile").'
        )
    return Regressor(_written(given), _clone(given))


def quantile_parameters(regressor: Any) -> list[str]:
    """Find what sets the quantile, in a regressor or in those that it holds, as a Pipeline does."""
    found = []
    for prefix, part in _parts(regressor):
        if not hasattr(part, "predict"):
            continue
        own, kinds = part.get_params(deep=False), [kind.__name__ for kind in type(part).__mro__]
        if kind := next((kind for kind in kinds if kind in _SWITCHES), None):
            switch, choice, name = _SWITCHES[kind]
            if own.get(switch) != choice:
                raise rc.InputError(
                    f"{kinds[0]} with {switch}={own.get(switch)!r} does not estimate a quantile. "
                    f"Give it {switch}={choice!r}."
                )
            found.append(prefix + name)
        else:
            found += [prefix + name for name in _QUANTILE_NAMES if name in own][:1]
    if not found:
        raise rc.InputError(
            f"sklearn finds no parameter that sets the quantile of {type(regressor).__name__}. "
            'Use a quantile regressor, such as GradientBoostingRegressor(loss="quantile"). If '
            'this is one, name its parameter: parameter="tau".'
        )
    return found


def _parts(regressor: Any) -> Iterator[tuple[str, Any]]:
    yield "", regressor
    for name, value in regressor.get_params().items():
        if _is_estimator(value):
            yield f"{name}__", value


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def _last(name: str) -> str:
    return name.rpartition("__")[2]


def _written(value: Any) -> str:
    """Write on one line, and in full: scikit-learn leaves out the middle of a long text."""
    if _is_estimator(value):
        defaults = inspect.signature(type(value)).parameters
        texts = {name: _written(item) for name, item in value.get_params(deep=False).items()}
        given = [
            f"{name}={text}"
            for name, text in texts.items()
            if text != (_written(defaults[name].default) if name in defaults else "None")
        ]
        return f"{type(value).__name__}({', '.join(given)})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if hasattr(value, "tolist"):
        return _written(value.tolist())
    return str(getattr(value, "__qualname__", None) or repr(value))


def _from_text(text: str) -> Any:
    try:
        node = ast.parse(text, mode="eval").body
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        name = ast.unparse(call.func)
        if name not in _IN_SPECS or call.args:
            raise ValueError(f"a spec can name only {', '.join(_IN_SPECS)}, with named parameters")
        parameters = {
            str(k.arg): k.value.id if isinstance(k.value, ast.Name) else ast.literal_eval(k.value)
            for k in call.keywords
        }
        return getattr(_imported(_IN_SPECS[name]), name)(**parameters)
    except rc.InputError:
        raise
    except (SyntaxError, ValueError, TypeError) as error:
        raise rc.InputError(
            f"sklearn cannot make the estimator {text}: {error}. In Python, give any regressor "
            'itself: rc.forecasters["sklearn"](regressor).'
        ) from None


def _clone(regressor: Any) -> Any:
    return _imported("sklearn.base").clone(regressor)


def _imported(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise rc.InputError(
            "The forecaster sklearn needs scikit-learn: pip install scikit-learn"
        ) from None
