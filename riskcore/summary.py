"""A result for plugins: a table and its conclusion, with JSON and a report like any other."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import pandas as pd

from riskcore.errors import printable_lines
from riskcore.registry.identity import versions
from riskcore.report.content import Finding, Table, View
from riskcore.results import Result


def _as_tuple(notices: Sequence[str]) -> tuple[str, ...]:
    return tuple(notices)


def _with_versions(record: Mapping[str, Any]) -> Mapping[str, Any]:
    return {"versions": versions(), **record}


@attrs.frozen(eq=False, repr=False)
class Summary(Result):
    """A result for a plugin's command: a table and its conclusion, with JSON and a report.

    Parameters
    ----------
    title : str
        The heading.
    table : DataFrame
        It is ``results`` in the JSON.
    conclusion : list of str
        Sentences, the main one first.
    shown : mapping of str to DataFrame, optional
        Tables by title, for people. Without them ``table`` is shown as it is.
    notices : list of str
        What was assumed or dropped. Pass on those of the data.
    record : mapping
        What is needed to repeat the run. The versions are added to it.

    Examples
    --------
    >>> import pandas as pd, riskcore as rc
    >>> rc.Summary("Worst day", pd.DataFrame({"loss": [0.09]})).to_dict()["results"]
    [{'loss': 0.09}]
    """

    title: str
    table: pd.DataFrame
    conclusion: Sequence[str] = ()
    shown: Mapping[str, pd.DataFrame] | None = None
    notices: tuple[str, ...] = attrs.field(default=(), converter=_as_tuple)
    record: Mapping[str, Any] = attrs.field(factory=dict, converter=_with_versions)

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def _summary(self) -> Mapping[str, Any]:
        return {"title": self.title, "conclusion": list(self.conclusion)}

    def _view(self) -> View:
        shown = self.shown or {"": self.table}
        text = self.conclusion
        findings = [Finding(text[0], "neutral", text[1:])] if text else []
        return View(self.title, "", findings, [Table.of(t, title) for title, t in shown.items()])

    def __repr__(self) -> str:
        lines = [self.title, self.table.to_string(index=False), *self.conclusion]
        return printable_lines("\n".join(lines))
