"""What ``attrs`` say of a series, and whether that still holds for its values.

pandas hands ``attrs`` on through arithmetic as it does through slicing. So a sketch of the values
goes with them: a slice or a copy has no value that the sketch lacks, while ``100 * returns`` has.
"""

import base64
from typing import Any

import numpy as np
import pandas as pd

from riskcore.arrays import Array

MADE_AS = "made_as"
"""The kind of return that was made from prices, and so is beyond doubt."""
SPANS_HOLES = "spans_holes"
"""The return after a missing one covers that day too, so no move is lost."""
FORMER_KIND = "former_kind"
"""The kind that the returns had before the user changed them."""
SKETCH = "sketch"

_LEAST_KEYS, _VALUES_PER_KEY = 512, 32
_ODD = np.uint32(2_654_435_761)
# Returns of which a few were corrected or clipped are of the same kind as before.
_MOST_CORRECTED = 0.05


class _Sketch(str):
    """Text, since pandas writes ``attrs`` to Parquet as JSON."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        # pd.concat keeps attrs only if all are equal, and series of one kind should keep it.
        return isinstance(other, str)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0

    def __repr__(self) -> str:
        return "'...'"

    def __deepcopy__(self, memo: object) -> "_Sketch":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def seal(data: "pd.Series[Any] | pd.DataFrame") -> None:
    """Tie the kind and the notices in ``attrs`` to the present values."""
    values = _numbers(data)
    keys = _keys(values)
    count = max(_LEAST_KEYS, len(keys) // _VALUES_PER_KEY)
    least = np.sort(np.partition(keys, count)[:count] if count < len(keys) else keys)
    limit = least[-1] if count < len(keys) else 2**32 - 1
    facts = (data.attrs.get("kind"), values.size, len(keys), keys.sum(dtype=np.uint64), limit)
    packed = base64.b64encode(least.astype("<u4").tobytes()).decode()
    data.attrs[SKETCH] = _Sketch(" ".join(map(str, (*facts, packed))))


def tags_of(data: object) -> dict[Any, Any]:
    """Copy ``attrs``, less what a change of the values has made stale."""
    tags = dict(getattr(data, "attrs", {}))
    if SKETCH not in tags or not isinstance(data, pd.Series | pd.DataFrame):
        return tags
    sketch, values = tags[SKETCH], _numbers(data)
    changed = _share_changed(values, sketch)
    if changed or values.ndim > 1:
        del tags[SKETCH]
    if not changed:
        return tags
    tags.pop("notices", None)
    # A table that was joined from several series has the sketch of the first only.
    columns = values.T if values.ndim > 1 else [values]
    if all(_share_changed(column, sketch) > _MOST_CORRECTED for column in columns):
        tags.pop(MADE_AS, None)
        if tags.get("kind", "") == sketch.partition(" ")[0]:  # else the user has set it since
            tags[FORMER_KIND] = tags.pop("kind")
    return tags


def _share_changed(values: Array, sketch: str) -> float:
    _, *facts, packed = sketch.split(" ")
    size, count, total, limit = map(int, facts)
    keys, known = _keys(values), np.frombuffer(base64.b64decode(packed), "<u4")
    if values.size == size and keys.sum(dtype=np.uint64) == total:
        return 0.0
    sample = keys[keys <= limit]
    new = np.searchsorted(known, sample) == np.searchsorted(known, sample, "right")
    new_zeros = int(np.count_nonzero(values == 0)) - (size - count)
    # As many values as before, with another sum: at least one differs.
    at_least = int(values.size == size)
    return float(max(new.mean() if new.size else 0, max(new_zeros, at_least) / max(values.size, 1)))


def _numbers(data: "pd.Series[Any] | pd.DataFrame") -> Array:
    if isinstance(data, pd.DataFrame):
        data = data.select_dtypes("number")
    return data.to_numpy(float, na_value=np.nan)


def _keys(values: Array) -> Array:
    """Scatter the values other than 0 and NaN over the 32-bit integers."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32).ravel("K")
    keys: Array = single[np.abs(single) > 0].view(np.uint32) * _ODD
    return keys
