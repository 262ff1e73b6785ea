"""The yield lines and the stiffness of a frame's sections. Tension and sagging are positive.

Every value is an array by sample and place, or a number.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shm.mechanics.values import Faults, Floats

_STRAIN_IN_PURE_COMPRESSION = 0.002


class Behaviour(NamedTuple):
    """Line k is axial[..., k] * N + bending[..., k] * M <= limit[..., k], which is a moment."""

    axial: Floats
    bending: Floats
    limit: Floats
    axial_compliance: Floats  # 1 / EA
    bending_compliance: Floats  # 1 / EI


@dataclass(frozen=True)
class PlasticSection:
    """An ideal plastic hinge. With an axial capacity, |N| / N_p + |M| / M_p <= 1."""

    plastic_moment: Any
    hogging_moment: Any = None
    axial_capacity: Any = None
    bending_stiffness: Any = None
    axial_stiffness: Any = None

    @property
    def lines(self) -> int:
        return 2 if self.axial_capacity is None else 4

    def rules(self) -> Faults:
        for key in ("axial_capacity", "bending_stiffness", "axial_stiffness"):
            if (value := getattr(self, key)) is not None:
                yield value > 0, f"Its {key} must be above zero."

    def behaviour(self) -> Behaviour:
        # The far tail of a normal distribution is a hinge that carries nothing.
        sagging = np.maximum(self.plastic_moment, 0.0)
        hogging = sagging if self.hogging_moment is None else np.maximum(self.hogging_moment, 0.0)
        limit, bending = np.stack([sagging, hogging], axis=-1), np.array([1.0, -1.0])
        axial = np.zeros_like(limit)
        if self.axial_capacity is not None:
            slope = limit / self.axial_capacity[..., np.newaxis]
            axial, bending, limit = np.concatenate([slope, -slope], axis=-1), np.tile(bending, 2), np.tile(limit, 2)
        ones = np.ones_like(sagging)
        return Behaviour(
            axial,
            np.broadcast_to(bending, limit.shape),
            limit,
            0 * ones if self.axial_stiffness is None else 1 / self.axial_stiffness,
            ones if self.bending_stiffness is None else 1 / self.bending_stiffness,
        )


@dataclass(frozen=True)
class ConcreteSection:
    """A rectangle with two layers of bars. Each layer's offset is from its own face to its centre."""

    width: Any
    height: Any
    concrete_strength: Any
    steel_strength: Any
    bottom_area: Any
    bottom_offset: Any
    top_area: Any
    top_offset: Any
    concrete_modulus: Any = None
    steel_modulus: Any = None
    stiffness_factor: Any = None
    """On the bending stiffness of the uncracked section."""

    lines = 8

    def rules(self) -> Faults:
        for key, value in vars(self).items():
            if key.endswith("_area"):
                yield value >= 0, f"Its {key} cannot be negative."
            elif value is not None:
                yield value > 0, f"Its {key} must be above zero."
        yield self.bottom_area + self.top_area > 0, "It needs some bars, or it forms no plastic hinge."
        yield self.bottom_offset + self.top_offset < self.height, "Its bottom bars must lie below its top bars."

    @property
    def _steel_modulus(self) -> Any:
        return 200e3 if self.steel_modulus is None else self.steel_modulus

    def corners(self) -> tuple[Floats, Floats]:
        """N and M of eight states of failure, anticlockwise from pure tension, with M about the middle.

        On each side they are pure bending, the balanced state, and no strain at the far face.
        """
        bottom, top = (self.bottom_area, self.bottom_offset), (self.top_area, self.top_offset)
        area = self.bottom_area + self.top_area
        first_moment = bottom[0] * (self.height / 2 - bottom[1]) - top[0] * (self.height / 2 - top[1])
        squashed = np.minimum(self.steel_strength, self._steel_modulus * _STRAIN_IN_PURE_COMPRESSION)
        sagging, hogging = _Bent(self, bottom, top), _Bent(self, top, bottom)
        points = [
            (area * self.steel_strength, first_moment * self.steel_strength),
            *sagging.corners(),
            (-sagging.stress * self.width * self.height - area * squashed, -first_moment * squashed),
            *((n, -m) for n, m in reversed(hogging.corners())),
        ]
        return np.stack([n for n, _ in points], axis=-1), np.stack([m for _, m in points], axis=-1)

    def behaviour(self) -> Behaviour:
        n, m = self.corners()
        axial, bending = np.roll(m, -1, axis=-1) - m, n - np.roll(n, -1, axis=-1)
        size = np.abs(bending) + np.abs(axial) / np.asarray(self.height)[..., np.newaxis]
        axial, bending = axial / size, bending / size
        # EN 1992-1-1, table 3.1.
        concrete = (
            22e3 * (self.concrete_strength / 10) ** 0.3 if self.concrete_modulus is None else self.concrete_modulus
        )
        bars = ((self.bottom_area, self.bottom_offset), (self.top_area, self.top_offset))
        added = self._steel_modulus - concrete
        stretching = concrete * self.width * self.height + added * (self.bottom_area + self.top_area)
        flexing = concrete * self.width * self.height**3 / 12
        flexing = flexing + added * sum(area * (self.height / 2 - offset) ** 2 for area, offset in bars)
        flexing = flexing if self.stiffness_factor is None else flexing * self.stiffness_factor
        return Behaviour(axial, bending, axial * n + bending * m, 1 / stretching, 1 / flexing)


class _Bent:
    """Plane sections with one face at its crushing strain, and the rectangular block of EN 1992-1-1, 3.1.7."""

    def __init__(self, section: ConcreteSection, pulled: tuple[Any, Any], pressed: tuple[Any, Any]) -> None:
        self.height, self.strength = section.height, section.steel_strength
        self.layers = ((pulled[0], section.height - pulled[1]), pressed)
        beyond = np.clip(section.concrete_strength - 50, 0, 40)
        self.block, self.stress = 0.8 - beyond / 400, (1 - beyond / 200) * section.concrete_strength
        self.force_by_depth = self.block * self.stress * section.width
        rest = (1 - beyond / 40) ** 2
        # The stress that a bar would have at the crushing strain, if it stayed elastic.
        self.elastic = section._steel_modulus * (0.0026 + 0.0009 * rest * rest)

    def _bars(self, x: Floats) -> list[Floats]:
        stresses = (self.elastic * (depth / x - 1) for _, depth in self.layers)
        limited = (np.maximum(np.minimum(stress, self.strength), -self.strength) for stress in stresses)
        return [area * stress for (area, _), stress in zip(self.layers, limited, strict=True)]

    def _axial(self, x: Floats) -> Floats:
        first, second = self._bars(x)
        return first + second - self.force_by_depth * x

    def _forces(self, x: Floats) -> tuple[Floats, Floats]:
        (first, second), concrete, middle = self._bars(x), self.force_by_depth * x, self.height / 2
        bars = first * (self.layers[0][1] - middle) + second * (self.layers[1][1] - middle)
        return first + second - concrete, bars + concrete * (middle - self.block * x / 2)

    def _in_pure_bending(self) -> Floats:
        """N falls with x, so its sign where a layer starts to yield tells that layer's state. A quadratic is left."""
        constant: Any = 0.0
        inverse: Any = 0.0
        for area, depth in self.layers:
            pulled = self._axial(depth * self.elastic / (self.elastic + self.strength)) < 0
            pressed = self._axial(depth * self.elastic / np.maximum(self.elastic - self.strength, 1e-6)) > 0
            constant = constant + area * np.where(
                pulled, self.strength, np.where(pressed, -self.strength, -self.elastic)
            )
            inverse = inverse + np.where(pulled | pressed, 0.0, area * self.elastic * depth)
        return (constant + np.sqrt(constant**2 + 4 * self.force_by_depth * inverse)) / (2 * self.force_by_depth)

    def corners(self) -> list[tuple[Floats, Floats]]:
        bent = self._in_pure_bending()
        balanced, rest = self.layers[0][1] * self.elastic / (self.elastic + self.strength), self.height - bent
        # In an over-reinforced section the balanced state comes before pure bending.
        between = np.maximum(balanced, bent + 0.2 * rest)
        return [self._forces(x) for x in (bent, between, self.height)]


FrameSection: TypeAlias = PlasticSection | ConcreteSection
