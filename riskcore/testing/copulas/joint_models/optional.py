"""The checks of what a joint model may add. One that lacks a part passes the check of it."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from riskcore.arrays import Array
from riskcore.dependence.joint import JointModel, takes_residuals
from riskcore.dependence.ranks import kendall_tau
from riskcore.testing.comparisons import Failure, given
from riskcore.testing.direct_calls import expect_unchanged

_WINDOW, _LATER, _DRAWS = 100, 6, 2000
_RECIPE = (
    f"(np.random.default_rng(0).standard_normal(({_WINDOW + _LATER}, 4)) "
    "@ np.vstack([0.6 * np.eye(3), np.full(3, 0.8)]))"
)
_SEEDED = f"{_DRAWS}, np.random.default_rng(1)"
_ANEW = "Return a new object, as from attrs.evolve, and write to no array that the old one holds."


def residuals_are_fitted(model: JointModel) -> None:
    """fit_residuals finds the dependence, from any previous fit, and changes neither input."""
    if not takes_residuals(model):
        return
    residuals, setup = _residuals()[_LATER:], _setup(model)
    example = f"residuals = {_RECIPE}[{_LATER}:]\n{model!r}.fit_residuals(residuals)"
    expect_unchanged("fit_residuals", model.fit_residuals, example, residuals=residuals)
    for columns in (3, 2):
        example = f"{setup}\n{model!r}.fit_residuals(z[{_LATER}:, :{columns}], fit)"
        with given(example, "The previous fit may have had other columns. Use what still applies."):
            previous = _fit(model, _residuals())
            before = _outputs(previous)
            fitted = model.fit_residuals(residuals[:, :columns].copy(), previous)
            outputs, after = _outputs(fitted), _outputs(previous)
        if not _same(before, after):
            raise Failure("fit_residuals changed the previous fit.", example, _ANEW)
        for name, rows in outputs.items():
            remedy = f"Let {name} give finite rows that have the dependence of these residuals."
            if rows.shape[1:] != (columns,) or not np.isfinite(rows).all():
                raise Failure(f"{name} is not finite rows of {columns} values.", example, remedy)
            seen, expected = (kendall_tau(each[:, 0], each[:, 1]) for each in (rows, residuals))
            if not abs(seen - expected) <= 0.2:
                problem = f"The residuals have a tau of {expected:.2f}, and {name} has {seen:.2f}."
                raise Failure(problem, example, remedy)


def an_update_leaves_the_fit_unchanged(model: JointModel) -> None:
    """update gives another fit with valid draws. The old fit and the point stay as they were."""
    fitted, point = _fit(model, _residuals()), _points(model, _residuals())[_WINDOW]
    if not hasattr(fitted, "update"):
        return
    example = f"{_setup(model)}\nfit.update(point)"
    with given(example):
        before = _outputs(fitted)
        updated = fitted.update(point.copy())
        if not hasattr(updated, "simulate"):
            problem = f"update returned a {type(updated).__name__}, which has no simulate."
            raise Failure(problem, example, _ANEW)
        first, after = _outputs(updated), _outputs(fitted)
        again = _outputs(fitted.update(point.copy()))
    draws = first["simulate"]
    if draws.shape != (_DRAWS, 3) or not ((draws > 0) & (draws < 1)).all():
        raise Failure(
            "After an update, the draws are not rows of 3 values strictly between 0 and 1.",
            f"{example}.simulate({_SEEDED})",
            "The point is on the scale of the rows that were fitted. Transform it as you did them.",
        )
    if not _same(before, after):
        raise Failure("After an update, the old fit gives other draws.", example, _ANEW)
    if not _same(first, again):
        raise Failure("Two updates of one fit by one point differ.", example, _ANEW)
    expect_unchanged("update", fitted.update, example, point=point)


def updates_do_not_look_ahead(model: JointModel) -> None:
    """A day's fit is the same whatever follows it, in the array or in later updates."""
    if not hasattr(_fit(model, _residuals()), "update"):
        return

    def roll(residuals: Array) -> list[dict[str, Array]]:
        fits = [_fit(model, residuals)]
        for point in _points(model, residuals)[_WINDOW:]:
            fits.append(fits[-1].update(point))
        return [_outputs(fit) for fit in fits]

    for known in (0, _LATER // 2):
        other = _residuals()
        other[_WINDOW + known :] *= [2, -2, 1]
        example = f"{_setup(model)}\n# Update by each later row, and draw from every day's fit."
        with given(example):
            both = roll(_residuals())[known], roll(other)[known]
        if not _same(*both):
            raise Failure(
                f"The fit after {known} updates changes when only later days do.",
                f"{example}\n# Then again, after z[{_WINDOW + known}:] *= [2, -2, 1]",
                f"Use only the rows that are given, not the array behind them. {_ANEW}",
            )


def latent_draws_are_those_of_simulate(model: JointModel) -> None:
    """latent_cdf(noise @ factor.T) is simulate, with only the factor taken from an update."""
    fitted = _fit(model, _residuals())
    if not hasattr(fitted, "latent_cdf"):
        return
    remedy = "Give all of noise, factor and latent_cdf, and let an update change only the factor."
    for name in ["fit", "fit.update(point)"][: 1 + hasattr(fitted, "update")]:
        example = f"{_setup(model)}\nfit.latent_cdf(fit.noise({_SEEDED}) @ {name}.factor.T)"
        with given(example, remedy):
            point = _points(model, _residuals())[_WINDOW]
            today = fitted if name == "fit" else fitted.update(point)
            noise = fitted.noise(_DRAWS, np.random.default_rng(1))
            draws = fitted.latent_cdf(noise @ today.factor.T)
            gap = np.abs(draws - _outputs(today)["simulate"]).max()
        if not gap <= 1e-5:
            problem = f"The latent draws are up to {gap:.2g} from those of {name}.simulate."
            raise Failure(problem, example, remedy)


def conditional_draws_follow_what_is_given(model: JointModel) -> None:
    """simulate_given keeps the given column, and the others are as in draws that fall near it."""
    fitted = _fit(model, _residuals())
    if not hasattr(fitted, "simulate_given"):
        return
    example = f"{_setup(model)}\nfit.simulate_given({_SEEDED}, {{1: 0.1}})"
    remedy = "Give whole rows of probabilities, drawn from the copula given those columns."
    with given(example):
        draws = np.asarray(fitted.simulate_given(_DRAWS, np.random.default_rng(1), {1: 0.1}), float)
        free = np.asarray(fitted.simulate(10 * _DRAWS, np.random.default_rng(2)), float)
    if draws.shape != (_DRAWS, 3) or not np.allclose(draws[:, 1], 0.1):
        raise Failure("The draws are not rows of 3 values with 0.1 in column 1.", example, remedy)
    near = free[np.abs(free[:, 1] - 0.1) < 0.03]
    for measure, column in np.ndindex(2, 3):
        name, function = (("mean", np.mean), ("standard deviation", np.std))[measure]
        seen, expected = function(draws[:, column]), function(near[:, column])
        if not abs(seen - expected) <= 0.05:
            raise Failure(
                f"Column {column} has the {name} {seen:.2f}, but {expected:.2f} in the draws of "
                "simulate that are near 0.1 in column 1.",
                example,
                remedy,
            )


def _residuals() -> Array:
    shocks = np.random.default_rng(0).standard_normal((_WINDOW + _LATER, 4))
    return np.asarray(shocks @ np.vstack([0.6 * np.eye(3), np.full(3, 0.8)]))


def _points(model: JointModel, residuals: Array) -> Array:
    return residuals if takes_residuals(model) else ndtr(residuals)


def _fit(model: JointModel, residuals: Array) -> Any:
    """Fit to a view of the first rows, behind which the later ones lie."""
    with given(_setup(model)):
        return model.fit_residuals(residuals[:_WINDOW])


def _setup(model: JointModel) -> str:
    row = f"z[{_WINDOW}]"
    point = row if takes_residuals(model) else f"np.array([rc.Normal().cdf(x) for x in {row}])"
    return f"z = {_RECIPE}\npoint = {point}\nfit = {model!r}.fit_residuals(z[:{_WINDOW}])"


def _outputs(fitted: Any) -> dict[str, Array]:
    """All that a portfolio would take from a fit."""
    outputs = {"simulate": fitted.simulate(_DRAWS, np.random.default_rng(1))}
    if hasattr(fitted, "scenarios"):
        outputs["scenarios"] = fitted.scenarios
    return {name: np.array(values, float) for name, values in outputs.items()}


def _same(one: dict[str, Array], other: dict[str, Array]) -> bool:
    return all(np.array_equal(one[name], other[name], equal_nan=True) for name in one)
