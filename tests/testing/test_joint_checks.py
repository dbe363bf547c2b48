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


def test_a_gaussian_model_conforms():
    assert set(BY_NAME) <= set(rc.testing.check(Gaussian))


@pytest.mark.parametrize("check", BY_NAME)
@pytest.mark.parametrize("spec", [*rc.joint_models, "vine(families=clayton, method=itau)"])
def test_bundled_joint_models_pass(spec, check):
    assert BY_NAME[check](rc.joint_models.create(spec)) is None


@pytest.mark.parametrize(("check", "model"), FAULTS)
def test_a_broken_joint_model_fails_the_check_of_its_fault(check, model, failure_of):
    assert f"{model.__name__}().fit(points)" in failure_of(BY_NAME[check], model(), model).example


def test_every_check_has_a_broken_joint_model():
    assert {check for check, _ in FAULTS} == set(BY_NAME)


def test_the_recipe_gives_the_tau_complained_of(failure_of):
    failure = failure_of(BY_NAME["dependence_is_recovered"], Independent(), Independent)
    points = eval(failure.example.splitlines()[0].removeprefix("points = "))
    assert f"a tau of {rc.CopulaSample(points).tau:.2f} in the data" in failure.problem
