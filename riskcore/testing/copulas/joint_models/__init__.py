"""The checks of joint models."""

import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.joint import JointModel
from riskcore.dependence.ranks import pseudo_observations
from riskcore.testing.checks import Checks, Probe
from riskcore.testing.copulas.joint_models import optional, required
from riskcore.testing.market import related_pair


def _probe(model: JointModel, size: int, seed: int) -> Array:
    fitted = model.fit(pseudo_observations(related_pair(seed).make(size)))
    return np.ravel(fitted.simulate(5, np.random.default_rng(seed)))


def _probe_example(model: JointModel, size: int, seed: int) -> str:
    pair = related_pair(seed).show("pair", size)
    return f"{pair}\npoints = (pair.argsort(0).argsort(0) + 1) / {size + 1}"


CHECKS = Checks(
    Probe(_probe, _probe_example, 100, least=12),
    first=(
        required.a_finite_draw_per_row,
        required.inputs_are_left_unchanged,
        required.margins_are_uniform,
        required.dependence_is_recovered,
        required.transforms_give_probabilities,
        required.degenerate_samples_are_fitted,
        required.same_result_for_the_same_seed,
        required.other_draws_for_another_seed,
        optional.residuals_are_fitted,
        optional.an_update_leaves_the_fit_unchanged,
        optional.updates_do_not_look_ahead,
        optional.latent_draws_are_those_of_simulate,
        optional.conditional_draws_follow_what_is_given,
    ),
)
