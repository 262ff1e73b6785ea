"""Charts of extremes, spectra and fatigue."""

from datetime import tzinfo

import numpy as np

from shm.times import now
from shm.web import wording
from shm.web.charts.figure import Axis, Clock, Figure, Series, titled
from shm.web.schemas.loads import Extremes, FatigueInFull, Spectrum

_CLASSES = 30


def gumbel_figure(extremes: Extremes, zone: tzinfo) -> Figure | None:
    if extremes.plot is None or extremes.fit is None:
        return None
    points, line, fit, unit = extremes.plot.points, extremes.plot.line, extremes.fit, extremes.unit
    blocks = [
        f"{wording.number(value, unit)}, block from {wording.when(start, zone)}"
        for value, start in zip(points.value, points.block_start, strict=True)
    ]
    levels = fit.return_levels
    return Figure(
        f"Gumbel plot of {extremes.variable}",
        Axis("Reduced variate −ln(−ln F)"),
        Axis(titled(extremes.variable, unit)),
        [
            Series("95 % band", "band", "primary", line.variate, line.upper, line.lower),
            Series("Gumbel fit", "line", "primary", line.variate, line.value),
            Series(f"Extremes of {fit.block}", "points", "muted", points.variate, points.value, labels=blocks),
            Series(
                f"Once in {', '.join(f'{level.years:g}' for level in levels)} years",
                "diamonds",
                "accent",
                [abs(level.value - fit.location) / fit.scale for level in levels],
                [level.value for level in levels],
                labels=[f"{wording.number(level.value, unit)} once in {level.years:g} years" for level in levels],
            ),
        ],
    )


def spectrum_figure(spectrum: Spectrum) -> Figure | None:
    ranges, counts = [one.range for one in spectrum.bins], [one.count for one in spectrum.bins]
    if not any(ranges):
        return None
    sums, edges = np.histogram(ranges, _CLASSES, (0, max(ranges)), weights=counts)
    middles = ((edges[1:] + edges[:-1]) / 2).tolist()
    bars = Series("", "bars", "primary", middles, [count or None for count in sums.tolist()])
    axes = Axis(titled(f"Range of {spectrum.signal}", spectrum.unit)), Axis("Cycles", "log")
    return Figure(f"Rainflow spectrum {spectrum.spectrum}", *axes, [bars])


def sn_figure(fatigue: FatigueInFull) -> Figure:
    series = [Series("S-N curve of the detail", "dashed", "alarm", fatigue.curve.cycles, fatigue.curve.range)]
    if cycles := fatigue.cycles:
        series.append(Series("Measured, per year", "line", "primary", cycles["exceeded_per_year"], cycles["to"]))
    axes = Axis("Cycles of this range or more", "log"), Axis("Stress range (MPa)", "log")
    return Figure(f"Stress ranges of {fatigue.spectrum} against the S-N curve", *axes, series)


def damage_figure(fatigue: FatigueInFull, zone: tzinfo) -> Figure | None:
    if (history := fatigue.history) is None:
        return None
    clock = Clock(zone, now())
    x = clock.all_of(history.time)
    return Figure(
        f"Fatigue damage of {fatigue.spectrum}",
        clock.axis(),
        Axis("Damage (Miner's sum)"),
        [
            Series("95 % band", "band", "primary", x, history.upper, history.lower),
            Series("Projected damage", "line", "primary", x, history.damage),
            Series("Damage at the target β", "dashed", "alarm", [x[0], x[-1]], [history.at_target_beta] * 2),
        ],
    )
