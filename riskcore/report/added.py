"""The sections that plugins add to a report. One that fails costs only itself."""

from collections.abc import Iterator

import pandas as pd

from riskcore.errors import cause
from riskcore.fatal import raise_if_fatal
from riskcore.registry.kinds import catalogue
from riskcore.report.content import Chart, Section, Table, Viewable


def added_sections(result: Viewable) -> tuple[list[Section], list[str]]:
    """Return the sections, and why any was left out."""
    failures: list[str] = []
    sections = list(_sections(result, failures))
    catalogue.failures.extend([new for new in failures if new not in catalogue.failures])
    return sections, failures


def _sections(result: Viewable, failures: list[str]) -> Iterator[Section]:
    from riskcore.report.drawing import as_image

    answers = catalogue.call_each("riskcore_report_sections", failures, result=result)
    for plugin, answer in answers:
        for title, content in answer:
            parts = content if isinstance(content, list) else [content]
            try:
                blocks = [_block(part) for part in parts]
                for block in blocks:
                    if isinstance(block, Chart):
                        as_image(block.figure)  # here, where a failure costs only this section
            except Exception as error:
                raise_if_fatal(error)
                failures.append(f'The section "{title}" of {plugin} is left out: {cause(error)}')
            else:
                yield Section(str(title), blocks)


def _block(content: object) -> str | Table | Chart:
    if isinstance(content, pd.DataFrame):
        return Table.of(content)
    return Chart(content, "") if hasattr(content, "savefig") else str(content)
