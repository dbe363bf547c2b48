"""Reading the entry points of installed distributions. Every start pays for this."""

import os
import re
from collections import defaultdict
from importlib.metadata import Distribution, EntryPoint, distributions

from riskcore.errors import cause
from riskcore.registry.entry import Origin, Precedence

GROUP = "riskcore"

Offered = dict[str, list[tuple[EntryPoint, Origin]]]

_NAME, _VERSION = (re.compile(rf"^{key}:(.*)", re.M | re.I) for key in ("Name", "Version"))
_SEPARATORS = re.compile(r"[-_.]+")


def offered(failures: list[str]) -> Offered:
    """Read our entry points by group.

    The stock ``entry_points()`` would fail as a whole on one package's malformed file.
    """
    bundled_only = os.environ.get("RISKCORE_AUTOLOAD") == "0"
    found = defaultdict(list)
    seen = set()
    for distribution in distributions():
        try:
            points = _points(distribution.read_text("entry_points.txt") or "")
        except (ValueError, OSError) as error:
            failures.append(
                f"The entry points of {_origin(distribution)} are unreadable: {cause(error)}"
            )
            continue
        if not points:
            continue
        origin = _origin(distribution)
        name = _SEPARATORS.sub("-", str(origin.distribution)).lower()
        # Of two copies on the path, Python imports the first.
        if name in seen or (bundled_only and name != GROUP):
            continue
        seen.add(name)
        for point in points:
            found[point.group].append((point, origin))
    return found


def own_origin(points: Offered) -> Origin:
    """Give the origin of riskcore itself, among those that were read."""
    origins = (origin for some in points.values() for _, origin in some)
    bundled = (origin for origin in origins if origin.standing is Precedence.BUNDLED)
    return next(bundled, Origin(Precedence.BUNDLED, GROUP, "unknown"))


def _points(text: str) -> list[EntryPoint]:
    """Parse our groups only: most of the files on a path have none."""
    points, group = [], ""
    for line in map(str.strip, text.splitlines() if GROUP in text else ()):
        if line.startswith("[") and line.endswith("]"):
            group = line[1:-1]
        elif line and line[0] not in "#;" and group.partition(".")[0] == GROUP:
            name, equals, target = line.partition("=")
            if not equals:
                raise ValueError(f"{line!r} is not of the form name = module:object")
            points.append(EntryPoint(name.strip(), target.strip(), group))
    return points


def _origin(distribution: Distribution) -> Origin:
    """``distribution.metadata`` would run the email parser over the whole README for two lines."""
    try:
        text = distribution.read_text("METADATA") or distribution.read_text("PKG-INFO") or ""
    except (ValueError, OSError):
        text = ""
    matches = _NAME.search(text), _VERSION.search(text)
    name, version = (match[1].strip() if match else "unknown" for match in matches)
    return Origin(Precedence.BUNDLED if name == GROUP else Precedence.INSTALLED, name, version)
