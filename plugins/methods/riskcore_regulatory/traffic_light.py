"""The Basel traffic light."""

import attrs
import numpy as np
from scipy.special import bdtr

import riskcore as rc
from riskcore_regulatory import basel
from riskcore_regulatory.exceptions import CountingRule, exceptions_in, missing_note, rolling_count
from riskcore_regulatory.scope import dropped_note, level_of, not_daily

_ZONES = ("green", "amber", "red")
_EXTENSION = "our extension of Basel's traffic light"


@attrs.frozen
class TrafficLight(CountingRule):
    """Which Basel zone does the number of exceptions fall in?

    Amber starts where the binomial CDF of the count reaches 95%, and red at 99.99%. For 250 days at
    99% that is 5 and 10 exceptions, and the Basel 2.5 and FRTB capital multipliers are given too.
    No exceptions are always green. `window` limits the rule to the last days of the sample. It is a
    rule, not a test: it has no p-value, and a correct model is amber or red in 11% of years.

    Given the extra `hypothetical`, its exceptions are counted separately and the greater count
    holds. A day on which it is missing is one of its exceptions.

    On more than 250 days at 99% the status is the worse of those of all the days and of the latest
    250. The details then also give the latest 250 days, with their multipliers, and the worst 250
    days, by the first day on which that count was reached.

    Basel's rule is for 250 one-day figures at 99%. The zone of any other level, length or period is
    our extension of it: the note says so, there is no multiplier, and `extension` is true if the
    status rests on it. Periods that overlap have no zone, as their count is not binomial.

    If days were dropped, green is a warning and there is no FRTB multiplier. Check the zones and
    multipliers against your jurisdiction's text.

    The details are `zone`, `exceptions`, `days` and `extension`. Where they apply there are also
    `multiplier`, `frtb_multiplier`, `actual_exceptions` and `hypothetical_exceptions`;
    `latest_zone`, `latest_exceptions`, `latest_multiplier` and `latest_frtb_multiplier`; and
    `worst_zone`, `worst_exceptions` and `worst_day`.
    """

    name = "traffic_light"

    window: int | None = rc.parameter(default=None, low=1)

    def statistic(self, sample: rc.Sample) -> float:
        days = self.window or sample.days
        if sample.history.overlapping:
            raise rc.Undefined("needs periods that do not overlap")
        if days > sample.days:
            raise rc.Undefined(
                f"needs {days:,} {_unit(sample)}, and the sample has {sample.days:,}"
            )
        return float(max(marked.sum() for marked in exceptions_in(sample, days).values()))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        exceptions, days = int(statistic), self.window or sample.days
        marked = exceptions_in(sample, days)
        zone = zone_of(exceptions, days, sample.p)
        daily_at_99 = sample.p == basel.TAIL_PROBABILITY and not not_daily(sample)
        extension = not daily_at_99 or days != basel.DAYS
        details: dict[str, object] = {
            "zone": zone,
            "exceptions": exceptions,
            "days": days,
            "extension": extension,
        }
        count = f"{exceptions:,} in {days:,} {_unit(sample)}"
        if len(marked) > 1:
            details |= {f"{name}_exceptions": int(each.sum()) for name, each in marked.items()}
            count += f" ({', '.join(f'{n} {each.sum():,}' for n, each in marked.items())})"
        notes, summary = [f"{zone}: {count}"], f"Basel's {zone} zone, with {_in_a_year(marked)}"
        if extension:
            notes.append(f"this zone is {_EXTENSION}, which is for {basel.DAYS} days at 99%")
            span = f"{level_of(sample.p)} over {days:,} {_unit(sample)}"
            summary = f"{zone} at {span} by {_EXTENSION}"
        zones, dropped = {zone}, dropped_note(sample)
        if why := not_daily(sample):
            notes.append(f"no multiplier: those are for one-day VaR; {why}")
        elif not extension:
            factors = multipliers(exceptions, frtb=not dropped)
            details |= factors
            notes.append(_in_words(factors))
        elif daily_at_99 and days > basel.DAYS:
            counts = rolling_count(marked)
            latest, worst = int(counts[-1]), int(counts.max())
            factors = multipliers(latest, frtb=not dropped)
            zones.add(zone_of(latest))
            details |= {
                "latest_zone": zone_of(latest),
                "latest_exceptions": latest,
                **{f"latest_{key}": value for key, value in factors.items()},
                "worst_zone": zone_of(worst),
                "worst_exceptions": worst,
                "worst_day": sample.days - len(counts) + int(counts.argmax()),
            }
            own = f"Basel's {zone_of(latest)} zone, with {_in_a_year(marked)}"
            milder = _ZONES.index(zone_of(latest)) < _ZONES.index(zone)
            details["extension"] = milder
            summary = f"{summary} (the latest year is in {own})" if milder else own
            notes += [
                f"latest {basel.DAYS} days {zone_of(latest)}: {latest}, {_in_words(factors)}",
                f"worst {basel.DAYS} days {zone_of(worst)}: {worst}",
            ]
        note = "; ".join(notes + missing_note(sample, days) + dropped)
        status = basel.STATUS_OF_ZONE[max(zones, key=_ZONES.index)]
        if dropped and status == "pass":
            status, summary = "warning", f"{summary}, but days were dropped"
        return rc.Outcome(status=status, note=note, details=details | {"summary": summary})


def zone_of(exceptions: int, days: int = basel.DAYS, p: float = basel.TAIL_PROBABILITY) -> str:
    """Name the zone. In a few days even a count of 0 has a high CDF, which is no fault."""
    cumulative = bdtr(exceptions, days, p) if exceptions else 0.0
    if cumulative >= basel.RED_FROM:
        return "red"
    return "amber" if cumulative >= basel.AMBER_FROM else "green"


def multipliers(exceptions: int, *, frtb: bool) -> dict[str, float]:
    """Give the Basel 2.5 multiplier, and FRTB's if asked, for a count in 250 days at 99%."""
    row = min(exceptions, len(basel.FRTB_MULTIPLIERS) - 1)
    factors = {"multiplier": basel.BASEL_25_MULTIPLIERS[row]}
    return factors | {"frtb_multiplier": basel.FRTB_MULTIPLIERS[row]} if frtb else factors


def _in_words(factors: dict[str, float]) -> str:
    frtb = f"{factors['frtb_multiplier']:.2f} (FRTB)" if len(factors) > 1 else "none for FRTB"
    return f"multiplier {factors['multiplier']:.2f} (Basel 2.5), {frtb}"


def _in_a_year(marked: dict[str, rc.Array]) -> str:
    """Give the count that holds in the latest 250 days, and whose it is if they differ."""
    counts = {name: int(each[-basel.DAYS :].sum()) for name, each in marked.items()}
    name = max(counts, key=counts.__getitem__)
    whose = f"{name} " if len(set(counts.values())) > 1 else ""
    return f"{counts[name]} {whose}exception{'' if counts[name] == 1 else 's'}"


def _unit(sample: rc.Sample) -> str:
    return f"{sample.history.unit}s" if sample.history.horizon == 1 else "periods"
