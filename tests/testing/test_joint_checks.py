from itertools import count
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import riskcore as rc
from riskcore.testing.copulas.joint_models import CHECKS

BY_NAME = {check.__name__: check for check in CHECKS.first}
CALLS = count()


@attrs.frozen
class Gaussian(rc.JointModel):
    name = "gaussian"

    def fit(self, points):
        root = np.linalg.cholesky(self.correlation(points))
        return SimpleNamespace(simulate=lambda n, rng: self.draw(root, n, rng))

    def correlation(self, points):
        return 0.999 * np.corrcoef(ndtri(points).T) + 0.001 * np.eye(points.shape[1])

    def draw(self, root, n, rng):
        return ndtr(rng.standard_normal((n, len(root))) @ root.T)


class NormalMargins(Gaussian):
    def draw(self, root, n, rng):
        return ndtri(super().draw(root, n, rng))


class BentMargins(Gaussian):
    def draw(self, root, n, rng):
        return super().draw(root, n, rng) ** 1.3


class Independent(Gaussian):
    def draw(self, root, n, rng):
        return super().draw(np.eye(len(root)), n, rng)


class FixedDependence(Gaussian):
    def draw(self, root, n, rng):
        return super().draw(np.linalg.cholesky(0.55 + 0.45 * np.eye(len(root))), n, rng)


class OwnGenerator(Gaussian):
    def draw(self, root, n, rng):
        return super().draw(root, n, np.random.default_rng(next(CALLS)))


class FixedSeed(Gaussian):
    def draw(self, root, n, rng):
        return super().draw(root, n, np.random.default_rng(7))


class Transposed(Gaussian):
    def draw(self, root, n, rng):
        return super().draw(root, n, rng).T


class ThreeSeriesOnly(Gaussian):
    def draw(self, root, n, rng):
        return ndtr(rng.standard_normal((n, 3)) @ root.T)


class LosesDraws(Gaussian):
    def draw(self, root, n, rng):
        draws = super().draw(root, n, rng)
        return np.where(draws > 0.999, np.nan, draws)


class ReturnsNothing(Gaussian):
    def fit(self, points):
        super().fit(points)


class Overwrites(Gaussian):
    def correlation(self, points):
        return np.corrcoef(ndtri(points, out=points).T)


class Singular(Gaussian):
    def correlation(self, points):
        return np.corrcoef(points.T).round(12)


class NanWhenShort(Gaussian):
    def correlation(self, points):
        return super().correlation(points) * (1 if len(points) > 10 else np.nan)


class CdfPerValue(Gaussian):
    def fit(self, points):
        return SimpleNamespace(simulate=super().fit(points).simulate, cdf_at=lambda at: at)


class NormalScores(Gaussian):
    def fit(self, points):
        return SimpleNamespace(simulate=super().fit(points).simulate, rosenblatt=ndtri)


@attrs.define
class Smoothed:
    """A fit with every optional part: a moving average of the rows' products."""

    q: np.ndarray

    @property
    def factor(self):
        return np.linalg.cholesky(self.q) / np.sqrt(np.diag(self.q))[:, None]

    def noise(self, n, rng):
        return rng.standard_normal((n, len(self.q)))

    def latent_cdf(self, x):
        return ndtr(x)

    def simulate(self, n, rng):
        return ndtr(self.noise(n, rng) @ self.factor.T)

    def simulate_given(self, n, rng, given):
        ((column, probability),) = given.items()
        x, slopes = self.noise(n, rng) @ self.factor.T, self.factor @ self.factor[column]
        return ndtr(x + np.outer(ndtri(probability) - x[:, column], slopes))

    def update(self, point):
        return attrs.evolve(self, q=0.95 * self.q + 0.05 * np.outer(point, point))


class Moving(Gaussian):
    fitted = Smoothed

    def fit(self, points):
        return self.fit_residuals(ndtri(points))

    def fit_residuals(self, residuals, previous=None):
        return self.fitted(
            residuals.T @ residuals / len(residuals) + 0.01 * np.eye(len(residuals.T))
        )


class UpdatesInPlace(Moving):
    class fitted(Smoothed):
        def update(self, point):
            self.q = super().update(point).q
            return self


class UpdateReturnsNothing(Moving):
    class fitted(Smoothed):
        def update(self, point):
            super().update(point)


class UpdateOverwritesThePoint(Moving):
    class fitted(Smoothed):
        def update(self, point):
            point *= 0.5
            return super().update(point)


class UpdateExpectsRanks(Moving):
    class fitted(Smoothed):
        def update(self, point):
            return super().update(ndtri(point))


class PeeksBehindTheWindow(Moving):
    def fit_residuals(self, residuals, previous=None):
        return super().fit_residuals(residuals if residuals.base is None else residuals.base)


class PeeksBehindThePoint(Moving):
    class fitted(Smoothed):
        def update(self, point):
            return super().update(point if point.base is None else point.base[-1])


class ReusesThePreviousFit(Moving):
    def fit_residuals(self, residuals, previous=None):
        fitted = super().fit_residuals(residuals)
        if previous:
            previous.q = fitted.q
        return fitted


class NeedsTheSameColumns(Moving):
    def fit_residuals(self, residuals, previous=None):
        fitted = super().fit_residuals(residuals)
        return Smoothed((fitted.q + previous.q) / 2) if previous else fitted


class ShufflesItsScenarios(Moving):
    def fit_residuals(self, residuals, previous=None):
        shuffled = np.random.default_rng(0).permuted(residuals, axis=0)
        simulate = super().fit_residuals(residuals).simulate
        return SimpleNamespace(simulate=simulate, scenarios=shuffled)


class OtherLatentScale(Moving):
    class fitted(Smoothed):
        def latent_cdf(self, x):
            return ndtr(1.1 * x)


class IgnoresWhatIsGiven(Moving):
    class fitted(Smoothed):
        def simulate_given(self, n, rng, given):
            draws = self.simulate(n, rng)
            draws[:, list(given)] = list(given.values())
            return draws


class GivesOnlyTheConditionalMedian(Moving):
    class fitted(Smoothed):
        def simulate_given(self, n, rng, given):
            return np.tile(np.median(super().simulate_given(n, rng, given), axis=0), (n, 1))


OPTIONAL_FAULTS = [
    ("residuals_are_fitted", ReusesThePreviousFit),
    ("residuals_are_fitted", NeedsTheSameColumns),
    ("residuals_are_fitted", ShufflesItsScenarios),
    ("an_update_leaves_the_fit_unchanged", UpdatesInPlace),
    ("an_update_leaves_the_fit_unchanged", UpdateReturnsNothing),
    ("an_update_leaves_the_fit_unchanged", UpdateOverwritesThePoint),
    ("an_update_leaves_the_fit_unchanged", UpdateExpectsRanks),
    ("updates_do_not_look_ahead", UpdatesInPlace),
    ("updates_do_not_look_ahead", PeeksBehindTheWindow),
    ("updates_do_not_look_ahead", PeeksBehindThePoint),
    ("latent_draws_are_those_of_simulate", OtherLatentScale),
    ("conditional_draws_follow_what_is_given", IgnoresWhatIsGiven),
    ("conditional_draws_follow_what_is_given", GivesOnlyTheConditionalMedian),
]
FAULTS = [
    ("a_finite_draw_per_row", Transposed),
    ("a_finite_draw_per_row", ThreeSeriesOnly),
    ("a_finite_draw_per_row", LosesDraws),
    ("a_finite_draw_per_row", ReturnsNothing),
    ("inputs_are_left_unchanged", Overwrites),
    ("margins_are_uniform", NormalMargins),
    ("margins_are_uniform", BentMargins),
    ("dependence_is_recovered", Independent),
    ("dependence_is_recovered", FixedDependence),
    ("transforms_give_probabilities", CdfPerValue),
    ("transforms_give_probabilities", NormalScores),
    ("degenerate_samples_are_fitted", Singular),
    ("degenerate_samples_are_fitted", NanWhenShort),
    ("same_result_for_the_same_seed", OwnGenerator),
    ("other_draws_for_another_seed", FixedSeed),
]


@pytest.mark.parametrize("model", [Gaussian, Moving])
def test_a_gaussian_model_conforms(model):
    assert set(BY_NAME) <= set(rc.testing.check(model))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("check", BY_NAME)
@pytest.mark.parametrize(
    "spec", [*rc.joint_models, "dcc(dist=t)", "vine(families=clayton, method=itau)"]
)
def test_bundled_joint_models_pass(spec, check):
    assert BY_NAME[check](rc.joint_models.create(spec)) is None


@pytest.mark.parametrize(("check", "model"), FAULTS)
def test_a_broken_joint_model_fails_the_check_of_its_fault(check, model, failure_of):
    assert f"{model.__name__}().fit(points)" in failure_of(BY_NAME[check], model(), model).example


@pytest.mark.parametrize(("check", "model"), OPTIONAL_FAULTS)
def test_a_broken_optional_part_fails_the_check_of_its_fault(check, model, failure_of):
    example = failure_of(BY_NAME[check], model(), model).example
    assert f"{model.__name__}().fit_residuals(" in example


def test_every_check_has_a_broken_joint_model():
    assert {check for check, _ in FAULTS + OPTIONAL_FAULTS} == set(BY_NAME)


def test_the_recipe_gives_the_tau_complained_of(failure_of):
    failure = failure_of(BY_NAME["dependence_is_recovered"], Independent(), Independent)
    points = eval(failure.example.splitlines()[0].removeprefix("points = "))
    assert f"a tau of {rc.CopulaSample(points).tau:.2f} in the data" in failure.problem
