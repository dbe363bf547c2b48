"""What Małecka's three works share: their symbols, their designs and their known misprints."""

import attrs

from riskcore_studies import figures
from riskcore_studies.experiments import Experiment
from riskcore_studies.figures import LENGTHS, Line
from riskcore_studies.rate_tables import Check, Plan
from riskcore_studies.variants import AllDaysInd

TESTS = {
    "T_1": "binomial",
    "Z_uc": "z",
    "LR_uc": "kupiec",
    "W_uc": "wald",
    "LM_uc": "lagrange",
    "LR_TUFF": "tuff",
    "LR_ind": "christoffersen_ind",
    "DQ": "dq",
    "DQ_logist": "dq_logit",
    "LB": "ljung_box",
    "Q_ind": "pearson",
    "WW": "runs",
    "LR_Haas": "haas",
    "LR_Weib": "weibull",
    "LR_gamma": "gamma",
    "EACD": "eacd",
    "D_KS": "pit_ks",
    "D_Kui": "pit_kuiper",
    "D_CVM": "pit_cvm",
    "D_AD": "pit_ad",
    "LR_B": "berkowitz",
    "SD_KS": "spectral_ks",
    "SD_Kui": "spectral_kuiper",
    "SD_CVM": "spectral_cvm",
    "SD_AD": "spectral_ad",
    "LB_H": "hurlin_tokpavi(centre=p)",
    "LR_H": "correlation_matrix",
    "LR_B_ES": "berkowitz_tail",
    "LB_B_ES": "berkowitz_tail",  # Table 3.31 has LB for LR.
    "S": "wong",
    "F_Ch": "es_regression",
    "F_Ch*": "es_regression(standardised=True)",
    "U": "mcneil_frey",
    "U*": "mcneil_frey(select=quantile)",
}
# These have an exact null or a bootstrap, and so share no simulated null.
_UNSHARED = {"T_1", "Z_uc", "LR_uc", "W_uc", "LM_uc", "LR_TUFF", "LR_ind", "Q_ind", "WW", "U"}
_SPECTRAL_SIZES = {"malecka2015": "1", "malecka2016": "3.5", "malecka_spectral": "1"}

INDEPENDENT = "riskcore_processes.bernoulli"
SIZE_READING = "independent hits at 5%, and asymptotic p-values."
MARKOV_READING = "a stationary chain of hits at 5%, with pi11 as labelled."
SIGNED_READING = (
    "hits come from the signed return, which GARCH supplies (the work does not say). VaR is "
    "constant, at the quantile of the stationary law."
)
UNSIGNED_READING = (
    "hits and PIT come from the squared return, which is all that the process defines (the work "
    "does not say). VaR is constant, at the quantile of the stationary law."
)
_ALL_DAYS = (
    "The printed LR_ind has a null likelihood of all T days against a chain of T − 1 "
    "transitions, which the check copies."
)
_NOT_RANDOMISED = (
    "The printed figure fits a runs test whose ties are not broken at random (check), so that its "
    "size is under 5%."
)


def throughout(reason: str) -> dict[int, str]:
    """Give one reason at every length."""
    return dict.fromkeys(LENGTHS, reason)


def size(line: Line, process: str = INDEPENDENT) -> Plan:
    """The textbook p-value under a correct model."""
    plan = _plan(line, Experiment(_spec(line), process, "asymptotic"))
    if line.symbol.startswith("SD_"):
        return attrs.evolve(plan, known=_conflicts(line.symbol))
    return plan


def power(line: Line, process: str) -> Plan:
    """The test of exact size under the textbook null. The runs test holds the hit count fixed."""
    null = "auto" if line.symbol == "WW" else "bernoulli"
    shares = line.symbol not in _UNSHARED
    return _plan(line, Experiment(_spec(line), process, null=null, shares_null=shares))


def markov(line: Line) -> Plan:
    """Power against a chain of hits. Every such table ran 0.1, 0.2 and 0.3, whatever its labels."""
    plan = power(line, f"riskcore_processes.markov(pi11={line.parameter})")
    meant = ("0.1", "0.2", "0.3")[line.position]
    if line.parameter == meant:
        return plan
    reason = f"The label pi11 = {line.parameter} is a misprint for {meant}"
    plan = _or_under(plan, f"riskcore_processes.markov(pi11={meant})", f"{reason} (check).")
    return attrs.evolve(plan, known=throughout(f"{reason}."))


def clustered(line: Line, process: str) -> Plan:
    """Power against correlated squared returns. Only GARCH gives its returns a sign."""
    signed = process == "garch"
    spec = f"riskcore_processes.{process}(rho={line.parameter}, signed={{}})"
    other = "squared" if signed else "signed"
    reason = f"The printed figure fits hits taken from the {other} return (check)."
    plan = power(line, spec.format(signed))
    return plan if line.symbol == "WW" else _or_under(plan, spec.format(not signed), reason)


def _or_under(plan: Plan, process: str, reason: str) -> Plan:
    """Check under another process, and with the printed statistic where that is not ours."""
    if plan.check is None:
        check = Check(attrs.evolve(plan.experiment, process=process), reason)
    else:
        experiment = attrs.evolve(plan.check.experiment, process=process)
        check = Check(experiment, f"{reason} {plan.check.reason}")
    return attrs.evolve(plan, check=check)


def _spec(line: Line) -> str:
    return f"riskcore_backtests.{TESTS[line.symbol]}"


def _plan(line: Line, experiment: Experiment) -> Plan:
    plan = Plan(TESTS[line.symbol], experiment)
    if line.symbol == "LR_ind":
        simulated = experiment.p_values != "asymptotic"
        second = attrs.evolve(experiment, test=AllDaysInd(), shares_null=simulated)
        return attrs.evolve(plan, check=Check(second, _ALL_DAYS))
    if line.symbol == "WW":
        second = attrs.evolve(experiment, ties="conservative")
        return attrs.evolve(plan, check=Check(second, _NOT_RANDOMISED))
    return plan


def _conflicts(symbol: str) -> dict[int, str]:
    """The lengths at which the three works print different sizes for the same experiment."""
    lines = [
        line
        for work, table in _SPECTRAL_SIZES.items()
        for line in figures.lines(work, table)
        if line.symbol == symbol
    ]
    reason = "The author's three works print different figures for this same experiment."
    return {days: reason for days in LENGTHS if len({line.figures[days] for line in lines}) > 1}
