import re
import threading

import attrs
import numpy as np
import pytest
from scipy.special import chdtrc, xlogy

import riskcore as rc
from riskcore.registry.kinds import catalogue
from riskcore.testing import check, kit, market
from riskcore.testing.backtests import samples
from riskcore.testing.examples import literal
from riskcore.testing.forecasting import histories


def flat(returns, sigma):
    return np.zeros(len(returns) + 1), np.full(len(returns) + 1, sigma)


@attrs.frozen
class Ewma(rc.ReturnModel):
    """The plain way to write a model: no bounds."""

    name = "my_ewma"
    decay: float = 0.94

    def filter(self, returns):
        variance = [returns.var()]
        for value in returns.tolist():
            variance.append(self.decay * variance[-1] + (1 - self.decay) * value**2)
        return np.zeros(len(variance)), np.sqrt(variance)


@attrs.frozen
class LongestGap(rc.Backtest):
    """Is the longest spell without a hit too long?"""

    name = "longest_gap"
    question = "independence"

    def statistic(self, sample):
        days = np.flatnonzero(sample.hits)
        if len(days) < 2:
            raise rc.Undefined("needs two hits")
        return np.diff(days).max()


@attrs.frozen
class Flat(rc.ReturnModel):
    """The window's standard deviation."""

    name = "flat"

    def filter(self, returns):
        return flat(returns, returns.std())


@attrs.frozen
class Ratio(rc.Backtest):
    """Kupiec's likelihood ratio."""

    name = "ratio"
    question = "coverage"

    def statistic(self, sample):
        x, n, p = sample.hits.sum(), sample.days, sample.p
        return 2 * (xlogy(x, x / n / p) + xlogy(n - x, (1 - x / n) / (1 - p)))


@attrs.frozen
class Noise(rc.Process):
    def simulate_batch(self, size, days, p, rng):
        return rc.Simulation(rng.standard_normal((size, days)))


@attrs.frozen
class Scaled(rc.Distribution):
    scale: object

    def quantile(self, p):
        return self.scale * rc.Normal().quantile(p)

    def tail_mean(self, p):
        return self.scale * rc.Normal().tail_mean(p)

    def cdf(self, x):
        return rc.Normal().cdf(x / np.maximum(self.scale, 1e-300))


# Broken in what all kinds share


@attrs.frozen
class BadDefault(Flat):
    window: int = rc.parameter(default=0, low=1)


@attrs.frozen
class DefaultOfWrongType(Flat):
    window: int = 2.5


@attrs.frozen
class Unenforced(Flat):
    window: int = attrs.field(default=5, metadata={"low": 1})


@attrs.frozen
class Untyped(Flat):
    window = attrs.field(default=5)


class TakesAnything(Flat):
    def __init__(self, **options):
        pass


@attrs.frozen
class HalfBounded(Flat):
    share: float = rc.parameter(default=0.5, high=1)

    def filter(self, returns):
        return flat(returns, np.sqrt(self.share) * returns.std())


@attrs.frozen
class LetsNanIn(HalfBounded):
    share: float = attrs.field(default=0.5, converter=abs)


@attrs.frozen
class FailsAtItsBound(Flat):
    decay: float = rc.parameter(default=0.5, low=0, high=1)

    def filter(self, returns):
        return flat(returns, returns.std() / (1 - self.decay))


@attrs.frozen
class FailsOnAChoice(Flat):
    size: str = rc.parameter(default="std", choices=("std", "mad"))

    def filter(self, returns):
        return flat(returns, getattr(returns, self.size)())


@attrs.define
class Remembers(rc.ReturnModel):
    start: object = attrs.field(default=None, init=False)

    def filter(self, returns):
        self.start = self.start or returns.std()
        return flat(returns, self.start)


@attrs.frozen
class HoldsALock(Flat):
    lock: object = attrs.field(factory=threading.Lock, init=False)


@attrs.frozen
class ComesBackChanged(HalfBounded):
    def __reduce__(self):
        return ComesBackChanged, (0.25,)


@attrs.frozen
class ConvertsTwice(Flat):
    percent: float = attrs.field(default=50, converter=lambda value: value / 100)


class Nameless(rc.ReturnModel):
    filter = Flat.filter


class Undocumented(Flat):
    pass


# Broken models and estimators


class Raises(Flat):
    def filter(self, returns):
        return flat(returns, returns.stdev())


class OneShort(Flat):
    def filter(self, returns):
        return flat(returns[1:], returns.std())


class Demeans(Flat):
    def filter(self, returns):
        returns -= returns.mean()
        return flat(returns, returns.std())


class Sorts(rc.QuantileEstimator):
    def fit(self, residuals, context):
        residuals.sort()
        return Scaled(residuals.std())


class GivesANumber(rc.QuantileEstimator):
    def fit(self, residuals, context):
        return np.quantile(residuals, 0.01)


class FailsOnItsSecondFit(rc.QuantileEstimator):
    def fit(self, residuals, context):
        return Scaled(context.previous.sigma if context.previous else 1.0)


class NanWhenConstant(Flat):
    def filter(self, returns):
        return flat(returns, np.ptp(returns) ** 2 / np.ptp(returns))


class NeedsAMonth(Flat):
    def filter(self, returns):
        return flat(returns, returns.std() + 0 * returns[20])


class NeedsALoss(rc.QuantileEstimator):
    def fit(self, residuals, context):
        return Scaled(-residuals[residuals < 0].min())


class Peeks(rc.ReturnModel):
    def filter(self, returns):
        return flat(returns, 0)[0], returns.std() + np.abs(np.r_[returns, 0])


class HasUnits(rc.ReturnModel):
    def filter(self, returns):
        return flat(returns, returns.std() + 0.001)


class Unseeded(rc.ReturnModel):
    def filter(self, returns):
        return flat(returns, returns.std() * np.random.default_rng().uniform(1, 2))


class WrongPaths(Flat):
    def filter(self, returns):
        return flat(returns, returns.std())

    def simulate(self, returns, shocks):
        return 2 * returns.std() * shocks


class TwinPeeks(rc.QuantileEstimator):
    def fit(self, residuals, context):
        return Scaled(np.abs(residuals).mean())

    def fit_batch(self, residuals, context):
        return Scaled(np.full(len(residuals), np.abs(residuals).mean()))


class Forgetful(rc.QuantileEstimator):
    uses_previous = False

    def fit(self, residuals, context):
        return Scaled(1.01 * context.previous.scale if context.previous else 1.0)


class WrongSign(rc.QuantileEstimator):
    class Law(rc.Normal):
        def tail_mean(self, p):
            return -super().tail_mean(p)

    def fit(self, residuals, context):
        return self.Law()


# Broken backtests


class Centres(Ratio):
    def statistic(self, sample):
        hits = sample.hits
        hits -= sample.p
        return abs(hits.sum())


class GivesAnArray(Ratio):
    def statistic(self, sample):
        return sample.hits - sample.p


class Wald(Ratio):
    def statistic(self, sample):
        return 1 / int(sample.hits.sum())


class NanWithoutHits(Ratio):
    def statistic(self, sample):
        return sample.hits.sum() ** 2 / sample.hits.sum()


class NoProbability(Ratio):
    def assess(self, statistic, sample, n_sims, rng):
        return rc.Outcome(p_value=statistic + 2)


class BigLosses(rc.Backtest):
    question = "shortfall"
    needs = ("returns",)

    def statistic(self, sample):
        return (sample.returns < -0.02).sum()


class Jitters(Ratio):
    def statistic(self, sample):
        return super().statistic(sample) + np.random.default_rng().random()


class WrongTwin(rc.backtests["kupiec"]):
    def statistic_batch(self, batch):
        return 1.001 * super().statistic_batch(batch)


class WrongLaw(rc.backtests["kupiec"]):
    def exact(self, sample, shuffled):
        values, probabilities = super().exact(sample, shuffled)
        return values, np.roll(probabilities, 3)


class NarrowLaw(rc.backtests["kupiec"]):
    def exact(self, sample, shuffled):
        values, probabilities = super().exact(sample, shuffled)
        return values / 4, probabilities


class Oversized(Ratio):
    def assess(self, statistic, sample, n_sims, rng):
        return rc.Outcome(p_value=chdtrc(1, 4 * statistic))


class FarFromItsLimit(Ratio):
    def asymptotic(self, statistic, sample):
        return chdtrc(1, 10 * statistic)


class LimitInPercent(Ratio):
    def asymptotic(self, statistic, sample):
        return 100 * chdtrc(1, statistic)


class Constant(Ratio):
    def statistic(self, sample):
        return 1.0


class Flipped(Ratio):
    tail = "lower"


class FlippedCount(Ratio):
    def statistic(self, sample):
        return -sample.hits.sum()


class FlippedGap(LongestGap):
    tail = "lower"


class CountsForClustering(Ratio):
    question = "independence"


# Broken processes


class SortsLevels(Noise):
    def simulate(self, days, levels, rng):
        levels.sort()
        return rc.Forecasts(rng.normal(size=days), dict.fromkeys(levels, 1.5))


class Transposed(Noise):
    def simulate_batch(self, size, days, p, rng):
        return rc.Simulation(rng.standard_normal((days, size)))


class NanForOneDay(Noise):
    def simulate_batch(self, size, days, p, rng):
        returns = rng.standard_normal((size, days))
        return rc.Simulation(returns / returns.std(axis=1, keepdims=True))


class IgnoresRng(Noise):
    def simulate_batch(self, size, days, p, rng):
        return rc.Simulation(np.random.default_rng().standard_normal((size, days)))


class Repeats(rc.Process):
    def simulate(self, days, levels, rng):
        return rc.Forecasts(np.cos(np.arange(days)), dict.fromkeys(levels, 0.9))


# The check, the plugin, words of the problem, and words of the remedy.
SHARED = [
    ("defaults_are_valid", BadDefault, "window=0 is not valid", "Change the default"),
    ("defaults_are_valid", DefaultOfWrongType, "a whole number", "Change the default"),
    ("runs_on_ordinary_input", Raises, "AttributeError.*test_kit.py, line", "that line"),
    ("runs_on_ordinary_input", OneShort, r"shapes \(10,\) and \(10,\) for 10", "one longer"),
    ("runs_on_ordinary_input", GivesANumber, "fit gave a float64", "rc.Distribution"),
    ("runs_on_ordinary_input", GivesAnArray, "an array of shape", "one number"),
    ("runs_on_ordinary_input", Transposed, r"shape \(5, 3\)", r"\(size, days\)"),
    ("bad_parameters_are_refused", Unenforced, "window=0", "rc.parameter"),
    ("bad_parameters_are_refused", Untyped, "text for window", "Annotate"),
    ("bad_parameters_are_refused", TakesAnything, "does not have", "kwargs"),
    ("nonsense_is_refused", HalfBounded, "share=-1.0.*nan", "rc.parameter"),
    ("nonsense_is_refused", LetsNanIn, "share=np.nan", "rc.parameter"),
    ("works_near_its_bounds", FailsAtItsBound, "decay=1.0.*inf", "Narrow"),
    ("works_near_its_bounds", FailsOnAChoice, "size='mad'.*test_kit.py, line", "Narrow"),
    ("keeps_no_state", Remembers, "answers differently", "Store nothing"),
    ("survives_pickling", HoldsALock, "cannot pickle", "plain values"),
    ("survives_pickling", ComesBackChanged, "share=0.25", "plain values"),
    ("spec_round_trips", ConvertsTwice, "percent=0.005", "converter"),
    ("has_a_name_and_a_summary", Nameless, "no name", "name ="),
    ("has_a_name_and_a_summary", Undocumented, "no docstring", "summary"),
]
FORECASTS = [
    ("inputs_are_left_unchanged", Demeans, r"returns\[0\]", "copy"),
    ("inputs_are_left_unchanged", Sorts, r"residuals\[0\]", "copy"),
    ("every_window_fits", FailsOnItsSecondFit, "sigma.*test_kit.py, line", "that line"),
    ("degenerate_samples", NanWhenConstant, "constant values.*nan", "rc.Undefined"),
    ("degenerate_samples", NeedsAMonth, "very short.*IndexError.*test_kit.py", "rc.Undefined"),
    ("degenerate_samples", NeedsALoss, "only zeros.*ValueError.*test_kit.py", "rc.Undefined"),
    ("no_look_ahead", TwinPeeks, "changes an earlier forecast", "batch twin"),
    ("filter_uses_only_the_past", Peeks, "before they are known", r"returns\[:t\]"),
    ("scale_invariance", HasUnits, "100 times", "standard deviation"),
    ("predict_is_the_next_forecast", Forgetful, "differs", "uses_previous"),
    ("es_is_at_least_var", WrongSign, "below VaR", "tail_mean"),
    ("same_result_twice", Unseeded, "differ", "seed"),
    ("batch_twin_agrees", TwinPeeks, "disagree", "twin"),
    ("path_twins_agree", WrongPaths, "simulate and filter", "simulate"),
]
BACKTESTS = [
    ("inputs_are_left_unchanged", Centres, r"sample.hits\[0\]", "copy"),
    ("degenerate_samples", Wald, "no hits.*ZeroDivisionError.*test_kit.py", "rc.Undefined"),
    ("degenerate_samples", NanWithoutHits, "no hits.*nan", "rc.Undefined"),
    ("gives_a_p_value", NoProbability, "not a probability", "assess"),
    ("scale_invariance", BigLosses, "p-value changes", "fixed number"),
    ("same_result_for_the_same_seed", Jitters, "differ", "rng"),
    ("batch_twin_agrees", WrongTwin, "statistic_batch gives", "twin"),
    ("exact_law_agrees_with_simulation", WrongLaw, "exact gives", "exact"),
    ("size_holds_under_a_correct_model", Oversized, "rejects 37 of", "assess"),
    ("size_holds_under_a_correct_model", NarrowLaw, "rejects 37 of", "exact"),
    ("asymptotic_law_is_close", FarFromItsLimit, "rejects", "degrees of freedom"),
    ("asymptotic_law_is_close", LimitInPercent, "not a probability", "chance"),
    ("has_power", Constant, "p = 1", "varies"),
    ("has_power", Flipped, "does not reliably reject", "tail"),
    ("has_power", FlippedCount, "looks flipped", "tail"),
    ("has_power", FlippedGap, "equal days", "tail"),
    ("has_power", CountsForClustering, "equal days", "question"),
]
PROCESSES = [
    ("inputs_are_left_unchanged", SortsLevels, "levels is", "copy"),
    ("degenerate_samples", NanForOneDay, "days=1.*not finite", "finite returns"),
    ("same_result_for_the_same_seed", IgnoresRng, "differ", "rng"),
    ("replications_differ", Repeats, "same hits", "rng"),
]
ADVISED_ONLY = (Nameless, Undocumented, FarFromItsLimit)


def finding_of(name, method, monkeypatch):
    """Run the kit with one check only, besides that of the defaults."""
    whole = kit.checks_of
    wanted = ("defaults_are_valid", name)
    monkeypatch.setattr(kit, "checks_of", lambda k: [c for c in whole(k) if c.__name__ in wanted])
    return next(finding for finding in kit.examine(method) if finding.check == name)


def pasted(example, *classes):
    names = {"np": np, "rc": rc, **{each.__name__: each for each in classes}}
    exec(example, names)
    return names


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    ("name", "method", "problem", "remedy"), [*SHARED, *FORECASTS, *BACKTESTS, *PROCESSES]
)
def test_a_broken_method_fails_its_check_with_three_parts(
    name, method, problem, remedy, monkeypatch
):
    finding = finding_of(name, method, monkeypatch)
    assert finding.status == ("remark" if method in ADVISED_ONLY else "fail")
    assert re.search(problem, finding.problem)
    assert re.search(remedy, finding.remedy)
    assert 0 < len(finding.example) < 400
    if method in (BadDefault, HoldsALock, Nameless):
        with pytest.raises((rc.InputError, TypeError, AttributeError)):
            pasted(finding.example, method)
    else:
        pasted(finding.example, method)


FAULTS_HERE = {
    "models": FORECASTS,
    "estimators": FORECASTS,
    "backtests": BACKTESTS,
    "processes": PROCESSES,
}


@pytest.mark.parametrize("kind", FAULTS_HERE)
def test_no_check_lacks_a_broken_plugin(kind):
    own = {fault[0] for fault in FAULTS_HERE[kind]}
    names = [each.__name__ for each in kit.checks_of(kind)]
    assert sorted(names) == sorted(own | {fault[0] for fault in SHARED})


def test_the_example_of_an_error_is_small_and_raises_it_on_the_line_named(monkeypatch):
    finding = finding_of("degenerate_samples", Wald, monkeypatch)
    sample = pasted(finding.example)["sample"]
    assert sample.days == 5
    with pytest.raises(ZeroDivisionError) as caught:
        Wald().statistic(sample)
    assert finding.problem.endswith(f"{__file__}, line {caught.traceback[-1].lineno + 1}.")


def test_the_example_of_a_peek_is_ten_returns_that_show_it(monkeypatch):
    returns = pasted(finding_of("filter_uses_only_the_past", Peeks, monkeypatch).example)["returns"]
    reversed_end = np.r_[returns[:-3], returns[-3:][::-1]]
    assert len(returns) == 10
    assert Peeks().filter(returns)[1][7] != pytest.approx(Peeks().filter(reversed_end)[1][7])


def test_the_example_of_a_wrong_size_is_a_correct_model_that_is_rejected(monkeypatch):
    finding = finding_of("size_holds_under_a_correct_model", Oversized, monkeypatch)
    table = rc.backtest(pasted(finding.example)["forecasts"], [Oversized()]).to_frame()
    level = float(re.search(r"level ([\d.]+):", finding.problem)[1])
    assert table.set_index("level").status[level] == "reject"


def test_a_recipe_prints_its_very_values():
    for size in (7, 300):
        shown = pasted(market.noise(3).changed("{z}[::-1] / {n}").show("x", size))["x"]
        expected = np.random.default_rng(3).normal(size=size).round(4)[::-1] / size
        np.testing.assert_array_equal(shown, expected)


def test_the_patterns_of_hits_are_what_they_are_called():
    days = {
        name: np.flatnonzero(z.make(400) < -2.33).tolist()
        for name, z in samples.HIT_PATTERNS.items()
    }
    assert days["no hits"] == []
    assert days["hits on the first and last days"] == [0, 399]
    assert days["only hits"] == list(range(400))


def test_a_literal_keeps_nan_and_infinity():
    values = [0.1, np.nan, -np.inf]
    np.testing.assert_array_equal(pasted(f"x = {literal(values)}")["x"], values)


def test_the_error_lists_each_failure_with_its_three_parts():
    with pytest.raises(AssertionError) as caught:
        check(TwinPeeks)
    parts = re.findall(r"^- (\w+): .+\n  Example:\n(?:    .+\n)+  Fix: .+", str(caught.value), re.M)
    assert {"no_look_ahead", "batch_twin_agrees"} <= set(parts)


def test_a_method_that_does_not_run_fails_once():
    statuses = [finding.status for finding in kit.examine(Raises)]
    assert statuses.count("fail") == 1
    assert set(statuses[statuses.index("fail") + 1 :]) == {"skipped"}


@pytest.mark.parametrize("method", [Ewma, LongestGap, Ratio, Noise])
def test_plain_sound_methods_pass_every_check(method):
    kind = kit.resolve(method)[0].kind
    assert check(method) == tuple(each.__name__ for each in kit.checks_of(kind))


def test_a_parameter_without_bounds_draws_only_a_remark(monkeypatch):
    finding = finding_of("nonsense_is_refused", Ewma, monkeypatch)
    assert finding.status == "remark"
    assert "rc.parameter" in finding.remedy


def test_a_local_class_survives_pickling_and_keeps_its_own_methods(monkeypatch):
    @attrs.frozen
    class Local(rc.ReturnModel):
        def filter(self, returns):
            return flat(returns, returns.std())

    own = Local.filter
    assert finding_of("survives_pickling", Local, monkeypatch).status == "pass"
    assert Local.filter is own


@pytest.mark.usefixtures("isolated_registries")
def test_registered_functions_are_checked():
    @rc.backtests.register(question="coverage")
    def count(sample, power: float = rc.parameter(default=1.0, low=1, high=2)):
        return sample.hits.sum() ** power

    @rc.rules.register
    def peek(prices):
        return np.sign(np.diff(prices, append=prices[-1]))

    assert {"has_power", "survives_pickling"} <= set(check(count))
    with pytest.raises(AssertionError, match="- no_peeking_at_later_bars"):
        check(peek)


@pytest.mark.parametrize(("thing", "words"), [(flat, "register"), (3, "none of riskcore's")])
def test_what_is_no_method_is_refused(thing, words):
    with pytest.raises(rc.InputError, match=words):
        check(thing)


def test_a_bare_name_that_a_process_shares_means_the_other_method():
    assert kit.resolve("normal")[0] is rc.copulas
    assert kit.resolve("riskcore_processes.normal")[0] is rc.processes


@pytest.mark.parametrize(
    "spec",
    [
        "ewma",
        rc.Pipeline("ewma+historical(window=100)", window=300, refit=7),
        pytest.param("garch(dist=t, mean=ar1)+historical(window=250)", marks=pytest.mark.slow),
        pytest.param(rc.Pipeline("garch+pot", window=300, refit=7), marks=pytest.mark.slow),
        "binomial(alternative=less)",
        "clayton(rotation=90)",
        "markov",
    ],
)
def test_variants_conform(spec):
    assert "spec_round_trips" in check(spec)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        *(e.qualified for e in catalogue.entries()),
        "constant(dist=t)",
        "gjr_garch(dist=t, mean=zero)+pot(method=mle)",
        "mcneil_frey(select=quantile)",
    ],
)
def test_every_registered_method_conforms(spec):
    assert "keeps_no_state" in check(spec)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("name", ["kupiec", "spectral_ad", "loss_size", "berkowitz_tail"])
def test_the_tests_of_the_verdict_pass_the_kits_checks_of_size_and_power(name):
    assert {"size_holds_under_a_correct_model", "has_power"} <= set(check(name))


@pytest.mark.slow
@pytest.mark.parametrize("estimator", rc.estimators)
@pytest.mark.parametrize("model", rc.models)
def test_every_model_rolls_soundly_with_every_estimator(model, estimator):
    # arch's own fits take a hundred times as long as ours.
    pipeline = rc.Pipeline(model, estimator, refit=12 if model == "arch" else 1)
    for each in histories.MODEL_CHECKS.checks:
        if each.__name__ != "degenerate_samples":  # it takes the two parts one by one
            each(pipeline)
