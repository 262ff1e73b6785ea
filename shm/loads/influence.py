"""Influence lines: what a unit load does to one point of a structure, by where it stands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A line that ends on a non-zero ordinate (a support reaction) falls to zero over this length, in m.
_RAMP = 1e-3


@dataclass(frozen=True)
class InfluenceLine:
    """The effect of 1 kN at each position in m: straight between the points, and zero outside them."""

    positions: tuple[float, ...]
    ordinates: tuple[float, ...]

    def __post_init__(self) -> None:
        # Tuples, whatever was given, so that a line can be the key of a cache.
        object.__setattr__(self, "positions", tuple(map(float, self.positions)))
        object.__setattr__(self, "ordinates", tuple(map(float, self.ordinates)))
        if len(self.positions) < 2 or len(self.positions) != len(self.ordinates):
            raise ValueError("An influence line needs two or more points, each with a position and an ordinate.")
        if not np.isfinite(self.positions + self.ordinates).all():
            raise ValueError("The positions and ordinates of an influence line must be finite numbers.")
        if (np.diff(self.positions) <= 0).any():
            raise ValueError(
                "The positions of an influence line must increase. Write a jump as two points a centimetre apart."
            )
        if not any(self.ordinates):
            raise ValueError("The influence line is zero everywhere, so no vehicle would have an effect.")

    @classmethod
    def midspan_moment(cls, span: float) -> "InfluenceLine":
        """The bending moment in kN m at the middle of a simply supported span in m."""
        return cls((0, span / 2, span), (0, span / 4, 0))

    @classmethod
    def support_reaction(cls, span: float) -> "InfluenceLine":
        """The reaction in kN at the first support of a simply supported span in m."""
        return cls((0, span), (1, 0))

    @classmethod
    def midspan_deflection(cls, span: float, stiffness: float) -> "InfluenceLine":
        """The deflection at the middle of a simply supported span in m.

        `stiffness` is the load at midspan for one unit of deflection, 48 EI / L^3: in kN/mm it gives mm.
        The cubic is drawn with 20 chords, which lie within 0.4 % of its peak.
        """
        along = np.linspace(0, 1, 21)
        from_support = np.minimum(along, 1 - along)
        return cls(tuple(along * span), tuple((3 * from_support - 4 * from_support**3) / stiffness))

    def scaled(self, factor: float) -> "InfluenceLine":
        return InfluenceLine(self.positions, tuple(factor * ordinate for ordinate in self.ordinates))

    def reversed(self) -> "InfluenceLine":
        """The line as a vehicle from the other end meets it."""
        return InfluenceLine(tuple(-position for position in self.positions[::-1]), self.ordinates[::-1])

    @property
    def length(self) -> float:
        return float(self._outline[0][-1])

    @property
    def crests(self) -> NDArray[np.float64]:
        """The distances from the start at which the line bends down. A sum of axles peaks with one of them there."""
        distances, ordinates = self._outline
        slopes = np.concatenate([[0], np.diff(ordinates) / np.diff(distances), [0]])
        return distances[np.diff(slopes) < 0]

    def at(self, distances: ArrayLike) -> NDArray[np.float64]:
        """The ordinates at these distances in m from the start of the line."""
        return np.asarray(np.interp(np.asarray(distances, float), *self._outline))

    @cached_property
    def _outline(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        points = list(zip(self.positions, self.ordinates, strict=True))
        if self.ordinates[0]:
            points.insert(0, (self.positions[0] - _RAMP, 0.0))
        if self.ordinates[-1]:
            points.append((self.positions[-1] + _RAMP, 0.0))
        positions, ordinates = np.array(points).T
        return positions - positions[0], ordinates
