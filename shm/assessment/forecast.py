"""Until when? Beta over the coming years against its target (Schnetgöke 2008, 7.3.2.2 and 7.4)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from shm.assessment.fatigue import assess_detail
from shm.assessment.fatigue_life import life_of
from shm.assessment.fatigue_record import fatigue_record
from shm.assessment.forecast_cumulative import correlation_of_years, cumulative_betas
from shm.assessment.forecast_trends import Trend, trend_of
from shm.assessment.inputs import Monitoring
from shm.assessment.limit_states import Governing, governing, rank, target_of
from shm.assessment.model import Model
from shm.assessment.model_warnings import all_warnings
from shm.assessment.results import Estimate, Json, plain
from shm.assessment.roots import Root, falling_root
from shm.expressions import Expression, parse
from shm.reliability import Normal
from shm.reliability.analysis import check_method
from shm.reliability.tails import FARTHEST
from shm.reliability.targets import beta_over
from shm.structure import Structure
from shm.structure.evidence import Evidence
from shm.structure.forecast import MOST_YEARS
from shm.structure.formulas import AGE
from shm.structure.limit_states import LimitState
from shm.structure.spectra import SpectrumDefinition
from shm.times import YEAR, iso, to_datetime

_TREND = "_trend"
# A model is slowest far out in the tails. Above this beta it is asked only every few years, and interpolated between.
_FAR_ABOVE, _STRIDE = 8.0, 5


def forecast(
    structure: Structure,
    years: int | None = None,
    *,
    evidence: Sequence[Evidence] | None = None,
    monitoring: Monitoring | None = None,
    at: int | None = None,
    method: str = "auto",
    seed: int = 0,
) -> Json:
    """For today and each of the coming years. `age` is the age at the date from which a reference period runs."""
    years = structure.forecast.years if years is None else years
    if not 1 <= years <= MOST_YEARS:
        raise ValueError(f"A forecast covers 1 to {MOST_YEARS} years, not {years}.")
    check_method(method)
    model = Model.of(structure, evidence, monitoring, at)
    trends = _trends(model, monitoring) if monitoring else {}
    future = _Future(model, {name: trend for name, trend in trends.items() if trend.used}, years, method, seed)
    states = {name: _limit_state(future, state) for name, state in structure.limit_states.items()}
    warnings = [trend.note for trend in trends.values() if trend.note]
    for definition in structure.spectra.values():
        if definition.detail and (found := _fatigue(future, definition, monitoring or Monitoring())):
            states[definition.limit_state] = found
        elif definition.detail:
            warnings.append(f"The fatigue of {definition.name} is not forecast: it has no readings of a stress yet.")
    due = {name: date for name, one in states.items() for date in [_due(one)] if date}
    first = min(due, key=due.__getitem__, default=None)
    return plain(
        {
            "structure": structure.id,
            "assessed_at": iso(model.at),
            "simulated": structure.simulated,
            "years": years,
            "limit_states": states,
            "inspect_by": due[first] if first else None,
            "inspect_for": first,
            "growth": structure.forecast.growth,
            "trends": {name: trend.to_dict() for name, trend in trends.items()},
            "warnings": warnings,
        }
    )


def _trends(model: Model, monitoring: Monitoring) -> dict[str, Trend]:
    trends = {}
    for name in model.structure.forecast.trends:
        variable = model.structure.variables[name]
        assert variable.monitor is not None
        uncertainty = model.estimates[name].details.get("level", {}).get("uncertainty", 0.0)
        smallest_step = abs(uncertainty / variable.monitor.conversion[0]) / 4
        trends[name] = trend_of(variable, monitoring.level_days.get(name), smallest_step)
    return trends


@dataclass(frozen=True)
class _Future:
    """The model, carried forward. Times are in years from now."""

    model: Model
    trends: Mapping[str, Trend]
    years: int
    method: str
    seed: int

    @property
    def dates(self) -> list[str]:
        return [self.date(year) for year in range(self.years + 1)]

    def time(self, years: float) -> int:
        return self.model.at + round(years * YEAR)

    def date(self, years: float) -> str:
        return to_datetime(self.time(years), self.model.structure.timezone).date().isoformat()

    def changes(self, g: Expression) -> list[str]:
        """What makes one year differ from the next."""
        return [
            *([AGE] if AGE in g.names else []),
            *(f"growth of {name}" for name in self.model.structure.forecast.growth if name in g.names),
            *(f"trend of {name}" for name in self.trends if name in g.names),
        ]

    def analysed(self, g: Expression, period: int, years: float) -> Governing:
        """A trend may end at any time, so none is credited that raises beta."""
        growth = self.model.structure.forecast.growth
        g = g.substitute({name: parse(f"{(1 + share) ** years!r} * {name}") for name, share in growth.items() if years})
        model = replace(self.model, at=self.time(years), repeated=years > 0)
        worst = governing(model, g, period, self.method, self.seed)
        for name, trend in self.trends.items():
            if name not in g.names or not years:
                continue
            assert trend.rate is not None
            assert trend.last is not None
            rate, since = self._free(name + _TREND), (model.at - trend.last) / YEAR
            drifted = g.substitute({name: parse(f"{name} + {rate} * {since!r}")})
            spread = max(trend.error or 0.0, 1e-9 * abs(trend.rate))
            case = model.taking({rate: Estimate(Normal(trend.rate, spread), "monitoring")})
            found = governing(case, drifted, period, self.method, self.seed)
            if rank(found.reliability) < rank(worst.reliability):
                worst, g, model = found, drifted, case
        return worst

    def each_year(self, g: Expression, period: int) -> list[Governing]:
        if not self.changes(g):
            return [self.analysed(g, period, 0)] * (self.years + 1)
        marks = sorted({*range(0, self.years, _STRIDE if g.callees else 1), self.years})
        found = {year: self.analysed(g, period, year) for year in marks}
        for first, last in pairwise(marks):
            start, before, after = found[first], found[first].reliability.beta, found[last].reliability.beta
            for year in range(first + 1, last):
                if before is None or after is None or min(before, after) < _FAR_ABOVE:
                    found[year] = self.analysed(g, period, year)
                else:
                    beta = before + (after - before) * (year - first) / (last - first)
                    found[year] = replace(start, reliability=replace(start.reliability, beta=beta))
        return [found[year] for year in range(self.years + 1)]

    def _free(self, name: str) -> str:
        return self._free(name + "_") if name in self.model.estimates else name


def _limit_state(future: _Future, state: LimitState) -> Json:
    target, found = target_of(future.model.structure, state), future.each_year(state.g, state.reference_period)
    varies = any(estimate.period for estimate in future.model.used_by(state.g).values())
    yearly = future.each_year(state.g, YEAR) if varies and state.reference_period != YEAR else found
    results = [one.reliability for one in found]
    unknown = next((year for year, one in enumerate(results) if one.beta is None and not one.always), None)
    crossing = _crossing(future, state, [_excess(one, target) for one in found], target)
    # A year's own warnings quote its numbers, so only those of the years that decide are kept.
    telling = sorted({0, unknown or 0, math.ceil(crossing or 0)})
    warnings: dict[str, str] = {}
    for year in telling:
        for warning in all_warnings(results[year], state, found[year].model, target):
            warnings.setdefault(warning, f"On {future.date(year)}: {warning}" if year else warning)
    periods = [(year + 1) * YEAR / state.reference_period for year in range(future.years + 1)]
    return {
        "kind": state.kind,
        "reference_years": state.reference_period / YEAR,
        "target_beta": target,
        "dates": future.dates,
        "beta": [one.beta for one in results],
        "cumulative_beta": _cumulative(yearly),
        "cumulative_target": [beta_over(target, count) if varies else target for count in periods],
        "below_target_on": None if crossing is None else future.date(crossing),
        "undetermined_from": None if unknown is None else future.date(unknown),
        "changes_with": future.changes(state.g),
        "warnings": list(warnings.values()),
    }


def _excess(found: Governing, target: float) -> float:
    """Beta over its target; infinite where only its side is known."""
    result = found.reliability
    return math.nan if result.beta is None and not result.always else rank(result) - target


def _crossing(future: _Future, state: LimitState, excess: Sequence[float], target: float) -> float | None:
    year = next((year for year, value in enumerate(excess) if value < 0), None)
    if not year or math.isnan(excess[year - 1]):
        return year
    fall = excess[year] - excess[year - 1]
    start = Root(year - excess[year] / fall, fall) if math.isfinite(fall) else Root(year - 0.5, -1.0)

    def at(years: float) -> float:
        return _excess(future.analysed(state.g, state.reference_period, years), target)

    root = falling_root(at, start, year - 1, year, 0.002)
    return min(max((root or start).x, year - 1), year)


def _cumulative(yearly: Sequence[Governing]) -> list[float | None]:
    """From today to the end of the year that starts on each date; None from the first year that is unknown."""
    count = next((year for year, one in enumerate(yearly) if rank(one.reliability) == -math.inf), len(yearly))
    if not count:
        return [None] * len(yearly)
    known = yearly[:count]
    varying = {name for name, estimate in known[0].model.estimates.items() if estimate.period}
    lasting = {name for one in known for name in one.directions} - varying
    correlation = correlation_of_years([one.directions for one in known], lasting, known[0].correlations)
    betas = cumulative_betas([min(rank(one.reliability), 2 * FARTHEST) for one in known], correlation)
    return [beta if beta < 1.9 * FARTHEST else None for beta in betas] + [None] * (len(yearly) - count)


def _fatigue(future: _Future, definition: SpectrumDefinition, monitoring: Monitoring) -> Json | None:
    """Damage only adds up, so beta on a date is that of all the time until then."""
    structure, at, detail = future.model.structure, future.model.at, definition.detail
    assert detail is not None
    record = fatigue_record(structure, definition, monitoring)
    life = life_of(structure, detail, record, at)
    report, verdict = assess_detail(structure, definition, monitoring, at)
    target, left = report["target_beta"], report["years_to_target"]
    if life is not None:
        years = [life.years(future.time(year)) for year in range(future.years + 1)]
        damage = [life.history(life.measured.value).damage_at(year) for year in years]
        betas = [life.reliability(year).beta for year in years]
        if record.blindness:
            # Readings that hide cycles can show a miss of the target, and never that it is met.
            betas = [beta if beta is not None and beta < target else None for beta in betas]
    elif verdict is not None:
        # Without readings, how the damage goes on is unknown.
        damage, betas, left = [report["earlier_damage"]], [verdict.beta], None if verdict.beta is None else 0.0
    else:
        return None
    unknown = [None] * (future.years + 1 - len(damage))
    betas += unknown
    return {
        "kind": "fatigue",
        "reference_years": None,
        "target_beta": report["target_beta"],
        "dates": future.dates,
        "beta": betas,
        "cumulative_beta": betas,
        "cumulative_target": [report["target_beta"]] * len(betas),
        "below_target_on": future.date(left) if left is not None and left <= future.years else None,
        "undetermined_from": future.date(betas.index(None)) if None in betas else None,
        "changes_with": ["damage"],
        "damage": [*damage, *unknown],
        "warnings": report["warnings"],
    }


def _due(state: Json) -> str | None:
    """Nothing vouches for a structure beyond the first date whose beta is unknown."""
    return min(filter(None, (state["below_target_on"], state["undetermined_from"])), default=None)
