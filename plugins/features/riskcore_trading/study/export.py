"""Writing the rules' returns as a file that ``read_returns`` reads, a column at a time."""

from os import PathLike

from riskcore_files.forecasts.saved_columns import labels_of
from riskcore_files.formats.writers.formats import write_table
from riskcore_files.formats.writers.plan import FilePlan, Kind, TimeFormat
from riskcore_trading.study.study import RuleStudy


def write_returns(study: RuleStudy, path: str | PathLike[str]) -> None:
    """Write simple net returns: a row per bar, and a column per rule and for the benchmark."""
    (result,) = study.frequencies.values()
    returns = result.evaluation.returns
    kind, labels, _ = labels_of(returns.index)
    headers = ["date" if kind == "time" else "day", *map(str, returns), "benchmark"]
    figures = [*returns.to_numpy(float).T, result.evaluation.benchmark.to_numpy(float)]
    kinds: list[Kind] = ["number"] * len(figures)
    clock = TimeFormat().seeing(labels) if kind == "time" else TimeFormat()
    plain = all(map(str.isascii, [*headers, *(labels if kind == "text" else ())]))
    plan = FilePlan("Returns", headers, [kind, *kinds], len(labels), clock, plain)
    write_table(path, plan, [[labels, *figures]])
