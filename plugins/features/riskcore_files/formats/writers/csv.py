"""Writing CSV: UTF-8, commas, and the shortest digits that give each number back."""

import codecs
import re
from typing import Any, BinaryIO

from riskcore_files.formats.writers.marks import as_text
from riskcore_files.formats.writers.plan import FilePlan, Kind, each_once

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def write(plan: FilePlan, file: BinaryIO) -> None:
    # Excel takes a file without a byte-order mark to be in the local code page.
    file.write(b"" if plan.ascii else codecs.BOM_UTF8)
    file.write(f"{','.join(map(_text, plan.headers))}\n".encode())
    for block in plan.blocks:
        columns = [
            [""] * len(block[0]) if values is None else _cells(values, kind, plan)
            for values, kind in zip(block, plan.kinds, strict=True)
        ]
        file.write("".join(f"{','.join(row)}\n" for row in zip(*columns, strict=True)).encode())


def _cells(values: Any, kind: Kind, plan: FilePlan) -> list[str]:
    if kind == "text":
        return each_once(_text, values)
    if kind == "time":
        return plan.clock.texts(values)
    return [repr(number) if number == number else "" for number in values.tolist()]


def _text(text: str) -> str:
    # The csv module leaves a carriage return unquoted in some versions, and so starts a new row.
    cell = as_text(text)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
