"""A section at each station of a beam and for each sample, in the arrays that the kernels take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shm.mechanics.materials import LAW_WIDTH, Concrete
from shm.mechanics.reinforcement import Tendon, outside
from shm.mechanics.shapes import moments_of, strips_of
from shm.mechanics.values import Floats, column, soundness, stacked, table

if TYPE_CHECKING:
    from shm.mechanics.section import Section

Plane = tuple[Floats, Floats]
"""The strain at the top, and the curvature."""
Forces = tuple[Floats, Floats]
"""N, and M about the top, on the body with its bonded steel."""


class Stiffness(NamedTuple):
    """EA, and its first and second moment about the top."""

    axial: Floats
    coupled: Floats
    bending: Floats

    def adding(self, stiffness: Floats, depth: Floats) -> "Stiffness":
        return Stiffness(self.axial + stiffness, self.coupled + stiffness * depth, self.bending + stiffness * depth**2)

    def plane(self, axial: Floats | float, moment: Floats | float) -> Plane:
        a, b, c = self
        determinant = a * c - b * b
        return (c * axial - b * moment) / determinant, (a * moment - b * axial) / determinant


class Stations:
    """What does not depend on the loads. Samples that are no possible section get NaN for their height."""

    def __init__(self, section: "Section", x: Floats, sound: Floats) -> None:
        self.section, self.x = section, x
        self.strips = strips_of(section.shape)
        self.bars = [(bar.area_at(x), column(bar.depth)) for bar in section.bars]
        self.depths = [tendon.depth_at(x) for tendon in section.tendons]
        self.gross = moments_of(section.shape)[..., np.newaxis]
        height = column(section.shape.height)
        names = [section.tendon_name(index) for index in range(len(self.depths))]
        inside = (
            (((depth > 0) & (depth < height)).all(axis=1), outside(name))
            for name, tendon, depth in zip(names, section.tendons, self.depths, strict=True)
            if tendon.bonded
        )
        self.sound = sound * soundness(inside)
        self.height = height * self.sound
        self.modulus = column(section.material.elastic_modulus) * self.sound

    def tendons(self, bonded: bool) -> list[tuple[Tendon, Floats]]:
        pairs = zip(self.section.tendons, self.depths, strict=True)
        return [(tendon, depth) for tendon, depth in pairs if tendon.bonded == bonded]

    @cached_property
    def before_bond(self) -> Stiffness:
        stiffness = Stiffness(*(self.modulus * moment for moment in self.gross))
        for bar, (area, depth) in zip(self.section.bars, self.bars, strict=True):
            stiffness = stiffness.adding(area * column(bar.steel.modulus), depth)
        return stiffness

    @cached_property
    def after_bond(self) -> Stiffness:
        stiffness = self.before_bond
        for tendon, depth in self.tendons(bonded=True):
            stiffness = stiffness.adding(column(tendon.area * tendon.steel.modulus), depth)
        return stiffness

    def pressed(self, forces: Forces, tendons: Sequence[tuple[Tendon, Floats]]) -> Forces:
        """With the given force of these tendons acting on the section."""
        axial, moment = forces
        for tendon, depth in tendons:
            axial, moment = axial - column(tendon.force), moment - column(tendon.force) * depth
        return axial, moment

    def at_bonding(self, permanent: Floats) -> Forces:
        return self.pressed((np.zeros((1, 1)), permanent), [*self.tendons(True), *self.tendons(False)])


@dataclass(frozen=True)
class Slices:
    """The stations with their tendons anchored: uncracked, each has its given force under the `permanent` moment."""

    stations: Stations
    permanent: Floats

    @cached_property
    def at_rest(self) -> Forces:
        return self.stations.pressed((np.zeros((1, 1)), self.permanent), self.stations.tendons(bonded=False))

    @cached_property
    def edges(self) -> list[Floats]:
        """The cracking stress; then for top and bottom the elastic stress as constant, factor of N and factor of M."""
        stations, material = self.stations, self.stations.section.material
        first = stations.before_bond.plane(*stations.at_bonding(self.permanent))
        planes = first, stations.after_bond.plane(1.0, 0.0), stations.after_bond.plane(0.0, 1.0)
        result = [column(material.cracking_stress if isinstance(material, Concrete) else material.strengths[0])]
        for depth in (0.0, stations.height):
            stress, by_axial, by_moment = (stations.modulus * (strain + slope * depth) for strain, slope in planes)
            result += [stress - by_axial * self.at_rest[0] - by_moment * self.at_rest[1], by_axial, by_moment]
        return result

    def elastic_stress(self, forces: Forces, bottom: bool) -> Floats:
        constant, by_axial, by_moment = self.edges[4:] if bottom else self.edges[1:4]
        return constant + by_axial * forces[0] + by_moment * forces[1]

    @cached_property
    def bonding_plane(self) -> Plane:
        from shm.mechanics.kernels.compiling import over_samples
        from shm.mechanics.kernels.sections import bond

        forces = self.stations.at_bonding(self.permanent)
        guess = self.stations.before_bond.plane(*forces)
        bars = [(area, depth, 0.0) for area, depth in self.stations.bars]
        arrays, shape = self._shaped(self._packed(bars), [*forces, *guess])
        planes = stacked(guess, shape)
        over_samples(bond, *arrays, stacked(forces, shape), planes)
        return planes[..., 0], planes[..., 1]

    @cached_property
    def layers(self) -> list[tuple[Any, Any, Any]]:
        """Area, depth and prestrain of the bars, then of the bonded tendons."""
        layers: list[tuple[Any, Any, Any]] = [(area, depth, 0.0) for area, depth in self.stations.bars]
        if bonded := self.stations.tendons(bonded=True):
            (strain, curvature), own = self.bonding_plane, tendon_strains([tendon for tendon, _ in bonded])
            for index, (tendon, depth) in enumerate(bonded):
                layers.append((column(tendon.area), depth, own[:, index, np.newaxis] - strain - curvature * depth))
        return layers

    def arrays(self, given: Sequence[Any]) -> tuple[list[Floats], tuple[int, ...]]:
        """Laws, strips, layers and heights for as many samples and stations as they and `given` have."""
        return self._shaped(self._own_layers, given)

    def run(self, kernel: Callable[..., None], given: Sequence[Any], results: int) -> list[Floats]:
        from shm.mechanics.kernels.compiling import over_samples

        arrays, shape = self.arrays(given)
        out = np.full((*shape, results), np.nan)
        over_samples(kernel, *arrays, stacked(given, shape), out)
        out[np.broadcast_to(np.isnan(self.stations.sound[:, 0]), len(out))] = np.nan
        return [out[..., index] for index in range(results)]

    def at_failure(self, axial: Floats, sign: Floats | float) -> list[Floats]:
        """Strain, curvature and moment. NaN where the sign is zero."""
        from shm.mechanics.kernels.sections import failures

        return self.run(failures, [axial, sign], 3)

    def mean_plane(self, forces: Forces) -> Plane:
        """With tension stiffening. It goes on beyond failure."""
        from shm.mechanics.kernels.beams import mean_planes

        strain, curvature = self.run(mean_planes, [*self.edges, *forces], 2)
        return strain, curvature

    def reserve(self, forces: Forces) -> Floats:
        """The way to the nearer ultimate moment, as a share of that between the two. It is negative beyond."""
        sagging, hogging = (self.at_failure(forces[0], sign)[2] for sign in (1.0, -1.0))
        span = np.maximum(sagging - hogging, 1.0)
        # A section without any capacity holds the zero moment at a support, to within rounding.
        return np.minimum(sagging - forces[1], forces[1] - hogging) / span + 1e-12

    @cached_property
    def _laws(self) -> Floats:
        section = self.stations.section
        steels = [bar.steel for bar in section.bars] + [one.steel for one in section.tendons if one.bonded]
        return table([section.material.law(), *(steel.law()[:8] for steel in steels)], LAW_WIDTH)

    @cached_property
    def _own_layers(self) -> Floats:
        return self._packed(self.layers)

    @staticmethod
    def _packed(layers: Sequence[Sequence[Any]]) -> Floats:
        parts = [part for layer in layers for part in layer]
        shape = np.broadcast_shapes((1, 1), *{getattr(part, "shape", ()) for part in parts})
        return stacked(parts, shape).reshape(*shape, len(layers), 3)

    def _shaped(self, packed: Floats, given: Sequence[Any]) -> tuple[list[Floats], tuple[int, ...]]:
        stations = self.stations
        shapes = {(len(one), 1) for one in (self._laws, stations.strips, stations.height)}
        shape = np.broadcast_shapes(packed.shape[:2], *shapes, *{getattr(part, "shape", ()) for part in given})
        for axis in (1, 0):
            if packed.shape[axis] != shape[axis]:
                packed = np.repeat(packed, shape[axis], axis=axis)
        laws, strips, heights = (each(one, shape[0]) for one in (self._laws, stations.strips, stations.height[:, 0]))
        return [laws, strips, packed, heights], shape


def each(values: Floats, samples: int) -> Floats:
    """With a row for each sample, and laid out in the one way that the kernels are compiled for."""
    return np.ascontiguousarray(values) if len(values) == samples else np.repeat(values, samples, axis=0)


def tendon_strains(tendons: Sequence[Tendon]) -> Floats:
    """Under its given force, by sample and tendon."""
    from shm.mechanics.kernels.sections import strains_under

    laws = table([tendon.steel.law()[:8] for tendon in tendons], LAW_WIDTH)
    stresses = table([[tendon.force / np.maximum(tendon.area, 1e-30) for tendon in tendons]], len(tendons))[:, 0]
    samples = max(len(laws), len(stresses))
    out = np.empty((samples, len(tendons)))
    strains_under(each(laws, samples), each(stresses, samples), out)
    return out
