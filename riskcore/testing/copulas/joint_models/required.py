"""The checks of what every joint model does."""

from functools import partial
from itertools import combinations

import numpy as np

from riskcore.dependence.joint import JointModel
from riskcore.dependence.ranks import kendall_tau
from riskcore.testing.comparisons import Failure, given
from riskcore.testing.copulas.joint_models.samples import DRAWS, JointSample, normal_sample
from riskcore.testing.direct_calls import expect_unchanged, may_decline
from riskcore.testing.examples import literal
from riskcore.testing.market import DEGENERATE_RANKS

# Uniform draws stray this far less than once in a million (Dvoretzky-Kiefer-Wolfowitz).
_MARGIN_TOLERANCE = 0.043
# Wide enough for a model of the wrong shape, or with one tau for all pairs.
_TAU_TOLERANCE = 0.15


def a_finite_draw_per_row(model: JointModel) -> None:
    """For two, three or five series, simulate gives a row of finite numbers per draw."""
    for series in (2, 3, 5):
        trial = normal_sample(model, 0.6, series, days=100)
        if not np.isfinite(draws := trial.draws()).all():
            row = int(np.isfinite(draws).all(axis=1).argmin())
            raise Failure(
                f"Row {row} of the draws is {draws[row].tolist()}.",
                trial.drawing(),
                "Find the step that overflows or leaves its domain, and guard it.",
            )


def inputs_are_left_unchanged(model: JointModel) -> None:
    """Neither fit nor the fitted model's cdf_at and rosenblatt write to their points."""
    trial = normal_sample(model, 0.6, days=100)
    expect_unchanged("fit", model.fit, trial.example(), points=trial.points)
    fitted = model.fit(trial.points.copy())
    for name in filter(partial(hasattr, fitted), ("cdf_at", "rosenblatt")):
        example = trial.example(f".{name}(points)")
        expect_unchanged(name, getattr(fitted, name), example, points=trial.points)


def margins_are_uniform(model: JointModel) -> None:
    """Draws lie strictly between 0 and 1, and each column's CDF is within 0.043 of the uniform."""
    trial = normal_sample(model, 0.6)
    remedy = "Pass each column through its own marginal CDF, and keep it off 0 and 1."
    for column, values in enumerate(np.sort(trial.draws().T)):
        if not 0 < values[0] <= values[-1] < 1:
            problem = f"Column {column} of the draws runs from {values[0]:g} to {values[-1]:g}."
            raise Failure(problem, trial.drawing(), remedy)
        distance = np.abs(values - (np.arange(DRAWS) + 0.5) / DRAWS).max()
        if distance > _MARGIN_TOLERANCE:
            problem = f"The CDF of column {column} of the draws is {distance:.2f} from the uniform."
            raise Failure(problem, trial.drawing(), remedy)


def dependence_is_recovered(model: JointModel) -> None:
    """Each pair's tau in the draws is within 0.15 of that in the data, weak or strong."""
    for correlation in (0.3, 0.8):
        trial = normal_sample(model, correlation)
        both = trial.draws(), trial.points
        for a, b in combinations(range(trial.points.shape[1]), 2):
            seen, expected = (kendall_tau(each[:, a], each[:, b]) for each in both)
            if not abs(seen - expected) <= _TAU_TOLERANCE:
                raise Failure(
                    f"Columns {a} and {b} have a tau of {expected:.2f} in the data and {seen:.2f} "
                    "in the draws.",
                    trial.drawing(),
                    "Estimate the dependence from the points given to fit.",
                )


def transforms_give_probabilities(model: JointModel) -> None:
    """If the fit has cdf_at or rosenblatt, they give a probability per point, or per value."""
    trial = normal_sample(model, 0.6, days=100)
    with given(trial.example()):
        fitted = model.fit(trial.points.copy())
    for name, shape in (("cdf_at", (4,)), ("rosenblatt", (4, 3))):
        if not hasattr(fitted, name):
            continue
        example = trial.example(f".{name}(points[:4])")
        remedy = f"For four points of three series, give probabilities in the shape {shape}."
        with given(example):
            values = np.asarray(getattr(fitted, name)(trial.points[:4].copy()), float)
        if values.shape != shape:
            raise Failure(f"{name} gave the shape {values.shape}.", example, remedy)
        if not (valid := (values >= 0) & (values <= 1)).all():
            raise Failure(f"{name} gave the value {values[~valid][0]:.7g}.", example, remedy)


def degenerate_samples_are_fitted(model: JointModel) -> None:
    """A dozen independent, comonotone or tied points give valid draws, or a clear refusal."""
    remedy = (
        "Keep the estimate off its bounds, as by shrinking a singular correlation matrix, or "
        "raise rc.InputError or rc.Undefined with the reason."
    )
    for case, ranks in DEGENERATE_RANKS.items():
        scale = ranks.shape[1] + 1
        trial = JointSample(model, ranks.T / scale, f"{literal(ranks)}.T / {scale}")
        with may_decline(trial.drawing(), remedy):
            draws = trial.bare_draws()
            if not (valid := (draws >= 0) & (draws <= 1)).all():
                problem = f"After a fit to a sample with {case}, a draw is {draws[~valid][0]:g}."
                raise Failure(problem, trial.drawing(), remedy)


def same_result_for_the_same_seed(model: JointModel) -> None:
    """Fitting and drawing again with one seed gives the same draws."""
    trial = normal_sample(model, 0.6, days=100)
    if not np.array_equal(trial.draws(), trial.draws(), equal_nan=True):
        raise Failure(
            "Two runs with one seed differ.",
            trial.drawing(),
            "Draw random numbers only from the rng that is given, and seed any that fit uses.",
        )


def other_draws_for_another_seed(model: JointModel) -> None:
    """Two seeds give different draws."""
    trial = normal_sample(model, 0.6, days=100)
    if np.array_equal(trial.draws(1), trial.draws(2)):
        raise Failure(
            "The seeds 1 and 2 give the same draws.",
            trial.drawing(2),
            "Draw from the rng that is given, not from one of your own.",
        )
