"""The look that all charts share. Nothing here touches pyplot or matplotlib's global state."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import attrs
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from riskcore.arrays import Array
from riskcore.dates import dates_of
from riskcore.errors import printable, printable_lines

INK, GREY, BAND, BLUE, ORANGE, RED = (
    "#1f2933",
    "#a3adb8",
    "#dde6ef",
    "#0b62a4",
    "#d98e04",
    "#c0262d",
)

_LONGEST_NAME = 40
_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
_images: WeakKeyDictionary[Figure, str] = WeakKeyDictionary()

_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.xmargin": 0.01,
    # A common factor such as 1e7 would be printed over the title.
    "axes.formatter.limits": (-5, 12),
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "date.converter": "concise",
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "path.simplify_threshold": 0.4,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.hashsalt": "riskcore",
    # A $ in a user's name for a series is a dollar, not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
}


@attrs.frozen
class Rendered:
    """A figure that has become the source of an ``img``."""

    source: str


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style to the figures made and saved inside the block."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # Text stays text in the SVG, so the browser finds a font for letters that ours lacks.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def figure(height: float) -> Figure:
    """Start a figure as wide as the page, ``height`` inches tall."""
    return Figure(figsize=(9, height))


def name(label: object) -> str:
    """Write a user's name for something so that it leaves room for the chart."""
    text, half = printable(str(label)), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def amounts(axis: Axis) -> None:
    """Label money as 250k or 1.5m, since a common factor such as 1e6 would run into the title."""
    axis.set_major_formatter(FuncFormatter(_amount))


def _amount(value: float, _: object) -> str:
    scale, suffix = next(((s, name) for s, name in _SCALES if abs(value) >= s), (1, ""))
    return f"{round(value / scale, 10) + 0:g}{suffix}".replace("-", "−")


def as_svg(drawn: Figure) -> bytes:
    """Render a figure. The same figure gives the same bytes."""
    # One control code, in a plugin's chart too, would make the whole SVG invalid.
    for text in drawn.findobj(Text):
        text.set_text(printable_lines(text.get_text()))
    buffer = io.BytesIO()
    drawn.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
    return buffer.getvalue()


def render(drawn: Figure) -> Rendered:
    """Fix a figure as it is now."""
    return Rendered("data:image/svg+xml;base64," + base64.b64encode(as_svg(drawn)).decode())


def as_image(drawn: Figure | Rendered) -> str:
    """Give a figure as the source of an ``img``. It is rendered once."""
    if isinstance(drawn, Rendered):
        return drawn.source
    if drawn not in _images:
        _images[drawn] = render(drawn).source
    return _images[drawn]


def wipe(drawn: Figure) -> None:
    """Take the data off a figure. Unlike ``clear``, this keeps the axes and their ticks."""
    for axes in drawn.axes:
        for artist in (*axes.lines, *axes.collections, *axes.patches):
            artist.remove()
        axes.relim()


def time_axis(index: "pd.Index[Any]") -> Array:
    """Return the dates to plot against, or 1, 2, 3... if there are none."""
    if (dates := dates_of(index)) is not None:
        return dates.tz_localize(None).to_numpy()
    return np.arange(1, len(index) + 1)
