"""S-N curves: how many cycles of a stress range a detail endures. Stresses are in MPa."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Keeps sums finite where a logger's fault code has passed for a stress.
_MOST_DAMAGE = 1e30


@dataclass(frozen=True)
class SNCurve:
    """Straight lines in a log-log plot, the first of which passes through `category` at `cycles`.

    The slope changes at each of the `knees`, and ranges whose endurance is above `cut_off` do no damage.
    Both are numbers of cycles.
    """

    category: float
    cycles: float = 2e6
    slopes: tuple[float, ...] = (3.0,)
    knees: tuple[float, ...] = ()
    cut_off: float | None = None

    def __post_init__(self) -> None:
        # Tuples, whatever was given, since they are compared.
        object.__setattr__(self, "slopes", tuple(self.slopes))
        object.__setattr__(self, "knees", tuple(self.knees))
        if not (0 < self.category < np.inf and 0 < self.cycles < np.inf):
            raise ValueError("The category of an S-N curve and its number of cycles must be above 0.")
        if len(self.slopes) != len(self.knees) + 1:
            raise ValueError(
                f"An S-N curve has one slope more than it has knees, not {len(self.slopes)} and {len(self.knees)}."
            )
        if not all(1 <= slope <= 50 for slope in self.slopes):
            raise ValueError("The slopes of an S-N curve are the exponents m in N ~ range^-m, between 1 and 50.")
        corners = [self.cycles, *self.knees, *([] if self.cut_off is None else [self.cut_off])]
        if corners != sorted(corners) or not np.isfinite(corners).all():
            raise ValueError("On an S-N curve the category's cycles come first, then the knees, then the cut-off.")

    @classmethod
    def en1993(cls, category: float, *, shear: bool = False) -> "SNCurve":
        """EN 1993-1-9, figures 7.1 and 7.2, for direct or shear stress ranges in steel."""
        if shear:
            return cls(category, 2e6, (5,), (), 1e8)
        return cls(category, 2e6, (3, 5), (5e6,), 1e8)

    @classmethod
    def en1992(cls, steel: str, *, category: float | None = None) -> "SNCurve":
        """EN 1992-1-1:2004, tables 6.3N and 6.4N. `category` replaces the recommended range at N* cycles."""
        if steel not in EN1992_STEELS:
            raise ValueError(f"EN 1992 has no curve for {steel!r}. It has: {', '.join(map(repr, EN1992_STEELS))}.")
        cycles, k1, k2, recommended = EN1992_STEELS[steel]
        return cls(recommended if category is None else category, cycles, (k1, k2), (cycles,))

    @np.errstate(over="ignore")
    def damage_per_cycle(self, ranges: ArrayLike) -> NDArray[np.float64]:
        """1 / N for each stress range."""
        ranges = np.asarray(ranges, float)
        if not ((ranges >= 0) & (ranges < np.inf)).all():
            raise ValueError("A stress range must be a finite number, and not negative.")
        stress, cycles = self.category, self.cycles
        damage = (ranges / stress) ** self.slopes[0] / cycles
        for knee, above, below in zip(self.knees, self.slopes, self.slopes[1:], strict=False):
            stress, cycles = stress * (cycles / knee) ** (1 / above), knee
            damage = np.where(ranges < stress, (ranges / stress) ** below / cycles, damage)
        damage = np.minimum(damage, _MOST_DAMAGE)
        return damage if self.cut_off is None else np.where(damage * self.cut_off < 1, 0.0, damage)

    def range_at(self, cycles: ArrayLike) -> NDArray[np.float64]:
        """The stress range that is endured so many times. Beyond the cut-off the curve is level."""
        endured = np.minimum(np.asarray(cycles, float), self.cut_off or np.inf)
        ranges = self.category * (self.cycles / endured) ** (1 / self.slopes[0])
        for knee, above, below in zip(self.knees, self.slopes, self.slopes[1:], strict=False):
            ranges = ranges * np.maximum(endured / knee, 1) ** (1 / above - 1 / below)
        return ranges

    def damage(self, ranges: ArrayLike, counts: ArrayLike) -> float:
        """Miner's sum of n / N."""
        counts = np.asarray(counts, float)
        if counts.shape != np.shape(ranges) or not ((counts >= 0) & (counts < np.inf)).all():
            raise ValueError("Give one count for each stress range: a finite number, and not negative.")
        return float(np.sum(counts * self.damage_per_cycle(ranges)))

    @np.errstate(over="ignore", invalid="ignore")
    def damage_if_scaled(self, ranges: ArrayLike, counts: ArrayLike, factors: ArrayLike) -> NDArray[np.float64]:
        """Miner's sum with all ranges multiplied by each of many factors, at little more than the cost of one."""
        order, factors = np.argsort(ranges), np.asarray(factors, float)
        ranges, counts = np.asarray(ranges, float)[order], np.asarray(counts, float)[order]
        corners = [self.cycles, *self.knees]
        lowest = [*self.range_at(self.knees), 0.0 if self.cut_off is None else float(self.range_at(self.cut_off))]
        damage, stop = np.zeros_like(factors), np.full(len(factors), len(ranges))
        for slope, cycles, least in zip(self.slopes, corners, lowest, strict=True):
            each = np.minimum((ranges / self.range_at(cycles)) ** slope / cycles, _MOST_DAMAGE)
            sums, start = np.append(0.0, np.cumsum(counts * each)), np.searchsorted(ranges, least / factors)
            damage += np.where(start < stop, factors**slope * (sums[stop] - sums[start]), 0.0)
            stop = start
        return np.minimum(damage, _MOST_DAMAGE**2)

    def equivalent_range(self, damage: float) -> float:
        """The constant range that does this damage in the category's cycles: category * D^(1/m).

        m is the slope at the category. Where that lies on a knee, as in EN 1992, it is that of the side which applies.
        """
        if not damage >= 0:
            raise ValueError(f"A damage cannot be {damage:g}.")
        below_knee = damage < 1 and self.knees[:1] == (self.cycles,)
        return float(self.category * damage ** (1 / self.slopes[1 if below_knee else 0]))


# N*, k1, k2 and the stress range at N* cycles.
EN1992_STEELS: dict[str, tuple[float, float, float, float]] = {
    "bars": (1e6, 5, 9, 162.5),
    "welded bars": (1e7, 3, 5, 58.5),
    "bar splices": (1e7, 3, 5, 35),
    "pre-tensioning": (1e6, 5, 9, 185),
    "single strands in plastic ducts": (1e6, 5, 9, 185),
    "straight tendons": (1e6, 5, 10, 150),
    "curved tendons in plastic ducts": (1e6, 5, 10, 150),
    "curved tendons in steel ducts": (1e6, 5, 7, 120),
    "tendon splices": (1e6, 5, 5, 80),
}
