"""What the statistics of a series of returns amount to."""

from collections.abc import Iterator, Mapping, Sequence

from riskcore_statistics.description.classical_tests import SeriesTest

_FEW = 250


def conclude(
    checks: Sequence[SeriesTest], moments: Mapping[str, float], n: int, model: str
) -> tuple[str, ...]:
    """Return sentences, the main one first."""
    status = {(check.test, check.series): check.status for check in checks}
    shape = [status[test, "returns"] for test in ("jarque_bera", "lilliefors")]
    size = [status["ljung_box", f"{kind} returns"] for kind in ("squared", "absolute")]
    if set(shape + size) == {"undefined"}:
        return ("There are too few returns to test.",)
    first = _say(shape, "The returns are not normal", "The returns may be normal", "normality")
    second = _say(
        size, "their volatility clusters", "no volatility clustering is found", "clustering"
    )
    details = _details(status, moments, "reject" in shape, "reject" in size, model)
    few = [f"With {n:,} returns the tests are weak: finding nothing proves little."] * (n < _FEW)
    return (f"{first}, and {second}.", *details, *few)


def _say(statuses: list[str], found: str, absent: str, subject: str) -> str:
    if "reject" in statuses:
        return found + (" (by one test of two)" if "pass" in statuses else "")
    return absent if "pass" in statuses else f"{subject} could not be tested"


def _details(
    status: Mapping[tuple[str, str], str],
    moments: Mapping[str, float],
    abnormal: bool,
    clustered: bool,
    model: str,
) -> Iterator[str]:
    if abnormal and moments["excess_kurtosis"] > 1:
        yield (
            f"The tails are heavy (excess kurtosis {moments['excess_kurtosis']:.1f}), so a normal "
            "law is likely to understate the largest losses."
        )
    if status["ljung_box", "returns"] == "reject":
        doubt = ", though clustering makes that test reject too often" if clustered else ""
        yield f"The returns are autocorrelated{doubt}."
    elif status["ljung_box", "returns"] == "pass":
        yield "No autocorrelation is found in the returns themselves."
    after = status.get(("ljung_box", "squared residuals"))
    if after == "reject":
        yield f"Clustering is found in the residuals of {model}: try another model."
    elif after == "pass" and clustered:
        yield f"No clustering is found in the squared residuals of {model}."
    if status["dickey_fuller", "returns"] == "reject":
        walk = any(status.get(("dickey_fuller", of)) == "pass" for of in ("log prices", "prices"))
        yield "The returns have no unit root" + ("; the prices may have one." if walk else ".")
    elif status["dickey_fuller", "returns"] == "pass":
        yield "A unit root in the returns is not ruled out: check that they are not levels."
