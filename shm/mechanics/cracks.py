"""The characteristic crack width of EN 1992-1-1, 7.3.4, for ribbed bars under lasting or repeated load."""

from collections.abc import Sequence

import numpy as np

from shm.mechanics.materials import Concrete
from shm.mechanics.shapes import area_above
from shm.mechanics.slices import Stations
from shm.mechanics.values import Floats, ModelError, column

_DURATION = 0.4  # k_t
_BOND = 0.8  # k_1
_COVER, _SPACING = 3.4, 0.425  # k_3 and k_4, as recommended


def crack_width(stations: Stations, strain: Floats, curvature: Floats, stresses: Sequence[Floats]) -> Floats:
    """At the stretched edge, from the bars nearest to it. NaN where no bar crosses the crack.

    The section is taken to have cracked before. Tendons do not count towards the bars' area, which is on the safe side.
    """
    concrete, bars, height = stations.section.material, stations.section.bars, stations.height
    if not isinstance(concrete, Concrete) or not bars or any(bar.diameter is None for bar in bars):
        raise ModelError("A crack width needs concrete with bars, and a diameter for each of them.")
    sagging = curvature >= 0
    most, least = strain + np.maximum(curvature * height, 0), strain + np.minimum(curvature * height, 0)
    stretched = np.where(least > 0, height, most / np.abs(curvature))

    def of_each(values: Sequence[Floats]) -> Floats:
        return np.array(np.broadcast_arrays(*values, strain)[:-1])

    areas, diameters = of_each([area for area, _ in stations.bars]), of_each([column(bar.diameter) for bar in bars])  # type: ignore[arg-type]
    distances = of_each([np.where(sagging, height - depth, depth) for _, depth in stations.bars])
    distances = np.where(areas > 0, distances, np.inf)
    outer = distances.argmin(axis=0)[np.newaxis]
    moduli = of_each([column(bar.steel.modulus) for bar in bars])
    distance, stress, modulus, own = (
        np.take_along_axis(values, outer, 0)[0]
        for values in (distances, of_each(stresses[: len(bars)]), moduli, diameters)
    )
    areas = np.where(distances <= np.minimum(2.5 * distance, height / 2), areas, 0.0)
    area, diameter = areas.sum(axis=0), areas.sum(axis=0) / (areas / diameters).sum(axis=0)  # (7.12)
    centre = np.where(areas > 0, areas * distances, 0.0).sum(axis=0) / area

    def concrete_within(reach: Floats) -> Floats:
        above = area_above(stations.strips, np.where(sagging, height - reach, reach))
        return np.where(sagging, stations.gross[0] - above, above)

    reach = np.minimum(np.minimum(2.5 * centre, height / 2), np.where(least > 0, height, stretched / 3))
    ratio = area / concrete_within(reach)
    relief = _DURATION * column(concrete.cracking_stress) / ratio * (1 + modulus / stations.modulus * ratio)
    stretch = np.maximum(stress - relief, 0.6 * stress) / modulus  # (7.9)
    spread = np.maximum((most + least) / (2 * most), 0.5)  # k_2, (7.13)
    close = _COVER * (distance - own / 2) + _BOND * spread * _SPACING * diameter / ratio  # (7.11)
    width = concrete_within(distance + 0.5) - concrete_within(distance - 0.5)
    count = np.where(distances <= distance + own, areas / (np.pi / 4 * diameters**2), 0.0).sum(axis=0)
    spacing = np.where(width / count > 5 * distance, np.maximum(1.3 * stretched, close), close)  # (7.14)
    # Rounding aside, an edge that is stretched while no bar lies in its half has a crack that nothing holds.
    return np.where(area > 0, np.where(stress <= 0, 0.0, spacing * stretch), np.where(most <= 1e-12, 0.0, np.nan))
