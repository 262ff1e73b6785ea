"""A section under its forces: what it carries, and how it is stressed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce, wraps
from typing import Any

import numpy as np

from shm.mechanics.cracks import crack_width
from shm.mechanics.slices import Forces, Slices
from shm.mechanics.values import Floats, ModelError, per_sample


def _result(compute: Callable[..., Floats]) -> Callable[..., Floats]:
    @wraps(compute)
    def by_sample(self: "State", *arguments: Any, **options: Any) -> Floats:
        with np.errstate(all="ignore"):
            return per_sample(compute(self, *arguments, **options) * self.slices.stations.sound)

    return by_sample


@dataclass(frozen=True)
class State:
    """Results have one value for each sample. Those of the nonlinear section are NaN beyond failure."""

    slices: Slices
    forces: Forces
    applied: Floats
    """The moment as the user counts it. It differs from that of `forces` by a constant."""
    unbonded_forces: Sequence[Floats]

    @_result
    def moment(self) -> Floats:
        return self.applied

    @_result
    def permanent_moment(self) -> Floats:
        """In a continuous beam it is that of the uncracked one, with the secondary moment of prestress."""
        return self.slices.permanent

    @_result
    def ultimate_moment(self, hogging: bool = False) -> Floats:
        """At which the concrete crushes or a steel reaches its ultimate strain. Counted positive in its own sense."""
        sign = -1.0 if hogging else 1.0
        return sign * self._as_applied(self.slices.at_failure(self.forces[0], sign)[2])

    @_result
    def cracking_moment(self, hogging: bool = False) -> Floats:
        """At which the elastic stress at the edge reaches the tensile strength. Counted positive in its own sense."""
        return self._moment_at(self.slices.edges[0], hogging)

    @_result
    def decompression_moment(self, hogging: bool = False) -> Floats:
        """At which the elastic stress at the edge is zero. Counted positive in its own sense."""
        return self._moment_at(0.0, hogging)

    @_result
    def edge_stress(self, bottom: bool = True) -> Floats:
        """Of the elastic, uncracked section, however high it is."""
        return self.slices.elastic_stress(self.forces, bottom)

    @_result
    def curvature(self) -> Floats:
        """The mean between cracks."""
        return self._mean_plane[1]

    @_result
    def edge_strain(self, bottom: bool = True) -> Floats:
        """The mean between cracks."""
        return self._mean_plane[0] + self._mean_plane[1] * self.slices.stations.height * bottom

    @_result
    def body_stress(self) -> Floats:
        """The greatest compression in concrete, at a crack; the greatest stress in a steel section. It is positive."""
        return self._at_crack[2]

    @_result
    def bar_stress(self) -> Floats:
        """That of the most stretched bar, at a crack."""
        areas = [area for area, _ in self.slices.stations.bars]
        return _greatest(areas, self._at_crack[3 : 3 + len(areas)])

    @_result
    def tendon_stress(self, index: int | None = None) -> Floats:
        """At a crack; without an index, the greatest."""
        areas, stresses = self._tendons
        return _greatest(areas, stresses) if index is None else _greatest([areas[index]], [stresses[index]])

    @_result
    def tendon_force(self, index: int) -> Floats:
        areas, stresses = self._tendons
        return areas[index] * stresses[index]

    @_result
    def crack_width(self) -> Floats:
        strain, curvature, _, *stresses = self._at_crack
        return crack_width(self.slices.stations, strain, curvature, stresses)

    @np.errstate(all="ignore")
    def moment_curvature(self, points: int = 40, hogging: bool = False) -> dict[str, Floats]:
        """For one sample, from no curvature to failure: `moment`, `curvature` at a crack, and `mean_curvature`."""
        from shm.mechanics.kernels.sections import bent

        axial = self.forces[0]
        last = self.slices.at_failure(axial, -1.0 if hogging else 1.0)[1]
        if last.size > 1:
            raise ModelError("A curve is drawn for one sample at a time.")
        curvature = last * np.linspace(0, 1, points) ** 2
        (moment,) = self.slices.run(bent, [axial, curvature], 1)
        rising = np.abs(moment - moment[0, 0]) <= np.abs(moment[0, -1] - moment[0, 0])
        mean = np.where(rising, self.slices.mean_plane((axial, moment))[1], np.nan)
        return {"moment": self._as_applied(moment)[0], "curvature": curvature[0], "mean_curvature": mean[0]}

    def _as_applied(self, moment: Floats) -> Floats:
        return moment - self.forces[1] + self.applied

    def _moment_at(self, stress: Floats | float, hogging: bool) -> Floats:
        room = stress - self.slices.elastic_stress(self.forces, bottom=not hogging)
        return (-1 if hogging else 1) * (self.applied + room / self.slices.edges[3 if hogging else 6])

    @cached_property
    def _at_crack(self) -> list[Floats]:
        from shm.mechanics.kernels.sections import at_cracks

        return self.slices.run(at_cracks, self.forces, 3 + len(self.slices.layers))

    @cached_property
    def _mean_plane(self) -> list[Floats]:
        return [part + 0 * self._at_crack[0] for part in self.slices.mean_plane(self.forces)]

    @cached_property
    def _tendons(self) -> tuple[list[Floats], list[Floats]]:
        section = self.slices.stations.section
        areas = [np.reshape(tendon.area, (-1, 1)) for tendon in section.tendons]
        bonded, unbonded = iter(self._at_crack[3 + len(section.bars) :]), iter(self.unbonded_forces)
        return areas, [
            next(bonded) if tendon.bonded else next(unbonded) / np.maximum(area, 1e-30) + 0 * self._at_crack[0]
            for tendon, area in zip(section.tendons, areas, strict=True)
        ]


def _greatest(areas: Sequence[Floats], stresses: Sequence[Floats]) -> Floats:
    """Of the layers that have an area; zero if none has."""
    if not areas:
        raise ModelError("The section has no such steel.")
    present = (np.where(area > 0, stress, 0 * stress - np.inf) for area, stress in zip(areas, stresses, strict=True))
    greatest = reduce(np.maximum, present)
    return np.where(greatest == -np.inf, 0.0, greatest)
