"""Charts of beta and of the variables."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, tzinfo
from urllib.parse import urlencode

import numpy as np

from shm.assessment.variables import QUANTILE_POINTS
from shm.times import now
from shm.web import wording
from shm.web.charts.figure import Axis, Clock, Figure, Series, titled
from shm.web.schemas.assessments import History, Plan, Shape, VariableResult
from shm.wording import highest_shown, is_off_scale

_FEW_POINTS = 40

_ALL_BUT_CERTAIN = -3.0


def beta_figure(name: str, history: History, zone: tzinfo) -> Figure:
    clock, line = Clock(zone, now()), history.limit_states[name]
    x = clock.all_of(line.t)
    highest = highest_shown(max(line.target_beta))
    drawn = _drawn(line.beta, highest)
    labels = [
        f"β {wording.beta(one, target)}, {wording.when(t, zone)}"
        for t, one, target in zip(line.t, line.beta, line.target_beta, strict=True)
    ]
    links = [f"?{urlencode({'limit_state': name, 'earlier': number})}#changes" for number in line.assessment]
    # One assessment alone would give a line of no length.
    span = x if x[-1] > x[0] else [x[0] - 1_800_000, x[0] + 1_800_000]
    targets = line.target_beta if span is x else line.target_beta[-1:] * 2
    unknown = [index for index, one in enumerate(line.beta) if one is None]
    series = [
        Series("Target", "dashed", "alarm", span, targets),
        Series("β", "steps", "primary", x, drawn, labels=labels, links=links),
        Series("Undetermined", "crosses", "muted", [x[i] for i in unknown], [line.target_beta[i] for i in unknown]),
    ]
    if len(x) <= _FEW_POINTS:
        series.append(Series("", "points", "primary", x, drawn, labels=labels, links=links))
    for kind, title in (("revision", "Revision"), ("evidence", "Evidence")):
        events = [event for event in history.events if event.kind == kind and clock.of(event.at) <= x[-1]]
        # On the first assessment that took it into account.
        after = [bisect_left(x, clock.of(event.at)) for event in events]
        series.append(
            Series(
                title,
                "squares" if kind == "revision" else "diamonds",
                "muted" if kind == "revision" else "accent",
                [x[index] for index in after],
                [line.target_beta[index] if line.beta[index] is None else drawn[index] for index in after],
                labels=[f"{event.text}, {wording.when(event.at, zone)}" for event in events],
            )
        )
    return Figure(f"β of {name} over time", clock.axis(), _beta_axis([*line.beta, *line.target_beta], highest), series)


def forecast_figure(
    name: str,
    dates: list[str],
    betas: list[float | None],
    target: float,
    cumulative: list[float | None],
    cumulative_target: Sequence[float | None],
) -> Figure:
    # Once failure is all but certain, the rest of the line would only squeeze the years that matter.
    falls = (year for year, one in enumerate(betas) if year and one is not None and one < _ALL_BUT_CERTAIN)
    end = next(falls, len(betas)) + 1
    dates, betas, cumulative, cumulative_target = dates[:end], betas[:end], cumulative[:end], cumulative_target[:end]
    x = Clock(UTC, 0).all_of(dates)
    highest = highest_shown(target)
    labels = [f"β {wording.beta(one, target)} from {wording.day(date)}" for date, one in zip(dates, betas, strict=True)]
    series = [
        Series("Target", "dashed", "alarm", [x[0], x[-1]], [target] * 2),
        Series("β", "line", "primary", x, _drawn(betas, highest), labels=labels),
    ]
    shown = [*betas, target]
    if cumulative != betas:
        labels = [
            f"Cumulative β {wording.beta(one, needed)}, {wording.day(date)}"
            for date, one, needed in zip(dates, cumulative, cumulative_target, strict=True)
        ]
        series += [
            Series("Cumulative β", "line", "muted", x, _drawn(cumulative, highest), labels=labels),
            Series("Cumulative target", "dotted", "muted", x, cumulative_target),
        ]
        shown += [*cumulative, *cumulative_target]
    return Figure(f"Forecast of β of {name}", Axis("Year", "time"), _beta_axis(shown, highest), series)


def plan_figure(plan: Plan) -> Figure | None:
    if plan.over_cov is None:
        return None
    x, betas = [100 * (cov or 0) for cov in plan.over_cov["cov"]], plan.over_cov["beta"]
    highest, now_at = highest_shown(plan.target_beta), 100 * (plan.cov or 0)

    def label(cov: float, beta: float | None) -> str:
        return f"β {wording.beta(beta, plan.target_beta)} at {cov:.3g} %"

    series = [
        Series("Target", "dashed", "alarm", [x[0], x[-1]], [plan.target_beta] * 2),
        Series("β", "line", "primary", x, _drawn(betas, highest), labels=list(map(label, x, betas))),
        Series("Now", "diamonds", "accent", [now_at], _drawn([plan.beta], highest), labels=[label(now_at, plan.beta)]),
    ]
    axis = Axis(f"Coefficient of variation of {plan.variable} (%)")
    return Figure(
        f"β over the scatter of {plan.variable}", axis, _beta_axis([*betas, plan.target_beta], highest), series
    )


def _drawn(betas: Sequence[float | None], highest: float) -> list[float | None]:
    return [None if one is None else min(one, highest) for one in betas]


def _beta_axis(values: list[float | None], highest: float) -> Axis:
    """With room of its own, so that the last digits of a steady beta do not look like a trend."""
    known = [min(one, highest) for one in values if one is not None]
    room = 0.3 + 0.05 * (max(known) - min(known))
    cut = any(is_off_scale(one, highest) for one in values)
    title = f"β (over {highest:g} is drawn at {highest:g})" if cut else "Reliability index β"
    return Axis(title, range=(min(known) - room, max(known) + room))


def distribution_figure(name: str, variable: VariableResult) -> Figure | None:
    """None for a variable without scatter."""
    prior, present = _density(variable.prior), _density(variable)
    series = []
    if prior and variable.prior.quantiles != variable.quantiles:
        series.append(Series("Prior", "dashed", "muted", *prior))
    if present:
        series.append(Series("Now", "area", "primary", *present))
    return Figure(f"Distribution of {name}", Axis(titled(name, variable.unit)), Axis(""), series) if series else None


def _density(shape: Shape) -> tuple[list[float], list[float]] | None:
    """f(x) = phi(u) / (dx/du), along a monotone curve through the quantiles."""
    from scipy.interpolate import PchipInterpolator

    quantiles = np.array(shape.quantiles, dtype=float)
    if not (np.diff(quantiles) > 0).all():
        return None
    curve, u = PchipInterpolator(QUANTILE_POINTS, quantiles), np.linspace(-2.9, 2.9, 59)
    # Over the spacing of the quantiles, which smooths the kinks that the curve's own derivative has.
    points = np.gradient(quantiles, QUANTILE_POINTS, edge_order=1)
    slope = np.exp(PchipInterpolator(QUANTILE_POINTS, np.log(points))(u))
    return curve(u).tolist(), (np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) / slope).tolist()
