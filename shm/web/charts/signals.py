"""The chart of a signal."""

from datetime import tzinfo

import numpy as np

from shm.times import now, parse_time
from shm.web import wording
from shm.web.charts.figure import Axis, Clock, Figure, Series, titled
from shm.web.schemas import signals
from shm.web.schemas.alerts import Alert

_SINGLE_READINGS = 150


def signal_figure(signal: signals.Series, zone: tzinfo, alert: Alert | None = None) -> Figure:
    """With an alert, its own limit takes the place of the thresholds, which may have moved since."""
    clock = Clock(zone, parse_time(signal.to) if signal.to else now())
    x, y = np.array(clock.all_of(signal.t)), np.array(signal.v, dtype=float)
    flagged = np.array([flag is not None for flag in signal.flags], dtype=bool)
    good, bad = ~flagged & ~np.isnan(y), flagged & ~np.isnan(y)
    axis = clock.axis(signal.start, signal.to)
    line_x, line_y, alone = _broken_at_gaps(x[good], y[good], signal)
    dots = slice(None) if good.sum() <= _SINGLE_READINGS else alone
    reasons = [
        f"{wording.number(signal.v[i], signal.unit)}, {wording.words(signal.flags[i])}" for i in np.where(bad)[0]
    ]
    series = [
        Series(signal.signal + (" (simulated)" if signal.simulated else ""), "line", "primary", line_x, line_y),
        Series("", "points", "primary", x[good][dots].tolist(), y[good][dots].tolist()),
        Series("Left out of fits", "crosses", "muted", x[bad].tolist(), y[bad].tolist(), labels=reasons),
    ]
    if axis.range and alert and alert.limit is not None and alert.unit == signal.unit:
        title = f"Limit at the time, {wording.number(alert.limit, alert.unit)}"
        series.append(Series(title, "dashed", alert.severity, axis.range, [alert.limit] * 2))
    elif axis.range:
        series += _levels(signal, axis.range)
    for severity in ("warning", "alarm"):
        own = [one for one in signal.alerts if one.severity == severity]
        at = clock.all_of(one.raised_at for one in own)
        heights = np.interp(at, x[good | bad], y[good | bad]).tolist() if (good | bad).any() else [0.0] * len(at)
        labels = [f"Alert {one.id}: {one.message}" for one in own]
        links = [f"/alerts/{one.id}" for one in own]
        # An alarm may have begun as a warning, and is then marked short of the alarm level.
        series.append(Series(f"Start of an alert ({severity})", "diamonds", severity, at, heights, (), labels, links))
    shaded = [(clock.of(span.start), clock.of(span.to)) for span in signal.flagged]
    return Figure(f"Readings of {signal.signal}", axis, Axis(titled(signal.signal, signal.unit)), series, shaded)


def _levels(signal: signals.Series, span: tuple[float, float]) -> list[Series]:
    lines = []
    for name, levels in signal.thresholds.items():
        for severity in ("warning", "alarm"):
            if (level := getattr(levels, severity)) is not None:
                title = f"{name}: {severity} {levels.direction} {wording.number(level, levels.unit)}"
                lines.append(Series(title, "dashed" if severity == "alarm" else "dotted", severity, span, [level] * 2))
    return lines


def _broken_at_gaps(
    x: np.ndarray, y: np.ndarray, signal: signals.Series
) -> tuple[list[float | None], list[float | None], np.ndarray]:
    """A line through a silence would show readings that nobody made. Also which readings then stand alone."""
    steps = np.diff(x)
    if not len(steps):
        return [*x.tolist()], [*y.tolist()], np.ones(len(x), dtype=bool)
    # The two extremes of a thinned stretch may be neighbours, and those of the next stretch far away.
    usual = max(float(np.quantile(steps, 0.75 if signal.thinned else 0.5)), 1000 * (signal.interval_seconds or 0))
    gaps = steps > 5 * usual
    breaks = np.flatnonzero(gaps) + 1
    line_x, line_y = (np.insert(values.astype(object), breaks, None).tolist() for values in (x, y))  # type: ignore[call-overload]
    return line_x, line_y, np.append(True, gaps) & np.append(gaps, True)
