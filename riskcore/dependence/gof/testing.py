"""``copula_gof``: does a family, or a joint model, fit the dependence in the data?"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import defaults, parallel
from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of, out_of_reach
from riskcore.dependence.fitting import estimation
from riskcore.dependence.gof import bootstrap
from riskcore.dependence.gof.bootstrap import bytes_of_draws, has_heavy_ties
from riskcore.dependence.gof.interface import CopulaTest
from riskcore.dependence.joint import JointModel, as_joint_model, create_dependence
from riskcore.dependence.observations import observe
from riskcore.registry.blame import blaming
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import copula_tests, joint_models
from riskcore.registry.parameters import check_choice, check_count
from riskcore.results import Result
from riskcore.size_limits import check_draws, check_memory


@attrs.frozen(eq=False, repr=False)
class CopulaGof(Result):
    """The result of a test of fit.

    Attributes
    ----------
    family : str
        The family or joint model.
    test : str
        The test.
    statistic : float
        Its value on the data.
    p_value : float
        A small one speaks against the model.
    copula : Copula or fitted joint model
        The fit to the data.
    draws : array
        The statistic on each bootstrap sample.
    notices : tuple of str
        What was assumed, or is in doubt.
    record : mapping
        The specs, settings, data hash and versions that made the result.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("normal").simulate(50, np.random.default_rng(0))
    >>> rc.copula_gof(pair, "normal", n_boot=19).draws.shape
    (19,)
    """

    _view_name = "riskcore.dependence.gof.view:view_of"

    family: str
    test: str
    statistic: float
    p_value: float
    copula: Any
    draws: Array
    notices: tuple[str, ...]
    record: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """Return one row: ``family``, ``test``, ``statistic``, ``p_value``."""
        names = ("family", "test", "statistic", "p_value")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def __repr__(self) -> str:
        return f"<{self.test} of {self.family}: {self.statistic:.4g}, p = {self.p_value:.4f}>"


def copula_gof(
    data: Any,
    family: str | Copula | JointModel,
    test: str | CopulaTest = defaults.COPULA_TEST,
    n_boot: int = 1000,
    *,
    method: str = "itau",
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Any = None,
) -> CopulaGof:
    """Test whether a family or a joint model fits the data, by a parametric bootstrap.

    Each draw is a sample from the fit, with the data's ties, to which the model is fitted anew.

    Parameters
    ----------
    data : DataFrame, array or mapping
        Two or more series in columns. The rows should be independent, so filter returns first.
    family : str, Copula or JointModel
        With more than two columns, a family stands for a vine of it.
    test : str or CopulaTest
        The statistic.
    n_boot : int
        The number of draws. No p-value is under 1 / (n_boot + 1).
    method : {"itau", "mpl"}
        How a family is fitted: by inverting tau or by pseudo-likelihood. A joint model fits itself.
    seed : int
        Fixes the draws.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead.

    Returns
    -------
    CopulaGof
        The ``statistic``, its ``p_value`` and the fitted ``copula``.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> pair = rc.copulas.create("clayton(theta=2)").simulate(200, np.random.default_rng(0))
    >>> rc.copula_gof(pair, "gumbel", n_boot=99).p_value
    0.01
    """
    check_choice("method", method, estimation.METHODS)
    check_memory(bytes_of_draws(check_count("n_boot", n_boot, 1)), n_boot=n_boot)
    check_draws("n_boot", n_boot)
    rng = np.random.default_rng(check_count("seed", seed, 0))
    model, chosen, observed = create_dependence(family), copula_tests.create(test), observe(data)
    named = identity_of(model) if isinstance(model, Copula) else identify(joint_models, model)
    estimated = not isinstance(model, Copula) or bool(model.bounds)
    fitting = {"method": method} if isinstance(model, Copula) else {}
    if observed.points.shape[1] > 2:
        model = as_joint_model(model, method)
    with parallel.using(jobs, scheduler):
        with blaming(model):
            result = bootstrap.prepare(observed.points, model, [chosen], method, rng)
        draws = bootstrap.null_draws(result.null, n_boot, seed)
    who = identify(copula_tests, chosen)
    notices = [*observed.notices, *named.notices, *who.notices]
    if isinstance(model, Copula):
        notices += out_of_reach(result.fitted, observed.points)
    if estimated and has_heavy_ties(observed.points):
        notices.append(
            "The ties are heavy enough to bias the fit, so the p-value is approximate. The "
            "bootstrap corrects that bias for a pair of series only, and least well for ks."
        )
    record = {
        **observed.record,
        "family": named.spec,
        "test": who.spec,
        **fitting,
        "n_boot": n_boot,
        "seed": seed,
        "versions": versions([named, who]),
    }
    return CopulaGof(
        named.label,
        who.label,
        float(result.statistics[0]),
        float(bootstrap.p_values(result.statistics, draws)[0]),
        result.fitted,
        draws[:, 0],
        tuple(notices),
        record,
    )
