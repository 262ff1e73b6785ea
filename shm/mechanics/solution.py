"""A beam's forces by the force method: equilibrium is exact, and only the fit of the strains is sought."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from shm.mechanics.materials import LAW_WIDTH
from shm.mechanics.slices import Forces, Slices, Stations, each, tendon_strains
from shm.mechanics.statics import MECHANISM, PointLoad, mesh, statics_of
from shm.mechanics.values import Floats, Value, column, soundness, stacked, table

if TYPE_CHECKING:
    from shm.mechanics.beam import Beam


class Solution:
    """Its `unknowns` are, by sample, the rise of each unbonded tendon's force and then the redundants, both counted
    from the uncracked beam under its permanent loads. A `factor` scales the other loads."""

    def __init__(self, beam: "Beam", elements: int, places: Sequence[Value] = ()) -> None:
        self.beam, self._layout = beam, (beam.supports, (*beam.places(), *places), elements)
        sound = soundness(beam.rules(places))
        self.statics = statics_of(beam.supports)
        self.sound = sound * soundness([(self.statics.stable & ~np.isnan(sound[:, 0]), MECHANISM)])
        self.unbonded = [tendon for tendon in beam.section.tendons if not tendon.bonded]
        self.count = len(self.unbonded) + beam.supports.redundancy

    @cached_property
    def mesh(self) -> tuple[Floats, Floats]:
        return mesh(*self._layout)

    @cached_property
    def stations(self) -> Stations:
        return Stations(self.beam.section, self.mesh[0], self.sound)

    @cached_property
    def slices(self) -> Slices:
        return self.slices_at(self.stations)

    def slices_at(self, stations: Stations) -> Slices:
        """The permanent moment includes the secondary moment of prestress."""
        moment = self.statics.moment(self.beam.permanent_loads, stations.x)
        return Slices(stations, moment + self.restraint(stations.x, self._permanent_redundants))

    def variable(self, x: Floats) -> Floats:
        return self.statics.moment([load for load in self.beam.loads if not load.permanent], x)

    def restraint(self, x: Floats, redundants: Floats) -> Floats:
        if not self.beam.supports.redundancy:
            return np.zeros((1, 1))
        return (self.statics.redundant_moments(x) * redundants[:, np.newaxis]).sum(axis=-1)

    def elastic_redundants(self, curvature: Floats, flexibility: Floats) -> Floats:
        """Those that close the gaps which a curvature leaves."""
        x, lengths = self.mesh
        moments = self.statics.redundant_moments(x)
        matrix = (moments * (lengths * flexibility)[..., np.newaxis]).mT @ moments
        gaps = (moments * (lengths * curvature)[..., np.newaxis]).sum(axis=1)
        regular = (np.linalg.slogdet(matrix)[0] > 0)[:, np.newaxis, np.newaxis]
        inverse = np.linalg.inv(np.where(regular, matrix, np.eye(matrix.shape[-1]))) * np.where(regular, 1, np.nan)
        return -(inverse @ gaps[..., np.newaxis])[..., 0]

    @cached_property
    def _permanent_redundants(self) -> Floats:
        if not self.beam.supports.redundancy:
            return np.zeros((1, 0))
        stations, stiffness = self.stations, self.stations.before_bond
        forces = stations.at_bonding(self.statics.moment(self.beam.permanent_loads, stations.x))
        return self.elastic_redundants(stiffness.plane(*forces)[1], stiffness.plane(0.0, 1.0)[1])

    @cached_property
    def elastic_unknowns(self) -> Floats:
        """Of the uncracked beam under the factor 1, with its tendons' forces unchanged."""
        if not self.beam.supports.redundancy:
            return np.zeros((1, self.count))
        flexibility = self.stations.after_bond.plane(0.0, 1.0)[1]
        redundants = self.elastic_redundants(flexibility * self.variable(self.stations.x), flexibility)
        return np.hstack([np.zeros((len(redundants), len(self.unbonded))), redundants])

    def moment(self, slices: Slices, factor: Floats | float, unknowns: Floats) -> Floats:
        x = slices.stations.x
        return slices.permanent + factor * self.variable(x) + self.restraint(x, unknowns[:, len(self.unbonded) :])

    def forces(self, slices: Slices, factor: Floats | float, unknowns: Floats) -> Forces:
        return self.with_tendons(slices, self.moment(slices, factor, unknowns), unknowns)

    def with_tendons(self, slices: Slices, moment: Floats, unknowns: Floats) -> Forces:
        axial = np.zeros((1, 1))
        for force, (_, depth) in zip(self.tendon_forces(unknowns), slices.stations.tendons(False), strict=True):
            axial, moment = axial - force, moment - force * depth
        return axial, moment

    def tendon_forces(self, unknowns: Floats) -> list[Floats]:
        return [column(tendon.force) + unknowns[:, [index]] for index, tendon in enumerate(self.unbonded)]

    def solve(self, factor: Floats | float, guess: Floats | None = None) -> Floats:
        """The unknowns; NaN for a sample whose guess is. They go on beyond failure."""
        if not self.count:
            return np.zeros((1, 0))
        from shm.mechanics.kernels.beams import make_compatible

        slices, (x, lengths) = self.slices, self.mesh
        guess = factor * self.elastic_unknowns if guess is None else guess
        given = [*slices.edges, *self.forces(slices, factor, np.zeros((1, self.count))), lengths]
        tendons = self._tendons
        laws = table([tendon.steel.law()[:8] for tendon in self.unbonded], LAW_WIDTH)
        arrays, shape = slices.arrays([*given, guess[:, :1], np.empty((max(len(tendons), len(laws)), 1))])
        basis = np.zeros((*shape, self.count, 2))
        for index, (_, depth) in enumerate(self.stations.tendons(bonded=False)):
            basis[..., index, 0], basis[..., index, 1] = -1.0, -depth
        basis[..., len(self.unbonded) :, 1] = self.statics.redundant_moments(x)
        unknowns = each(guess, shape[0]) * self.stations.sound
        make_compatible(*arrays, stacked(given, shape), basis, each(laws, shape[0]), each(tendons, shape[0]), unknowns)
        return unknowns

    @cached_property
    def _tendons(self) -> Floats:
        """An unbonded tendon slides without friction, and is as long as the beam."""
        rows = []
        for tendon, depth in self.stations.tendons(bonded=False):
            (strain, curvature), length = self.slices.bonding_plane, self.beam.supports.length
            shortened = (self.mesh[1] * (strain + curvature * depth)).sum(axis=1)
            slack = length * tendon_strains([tendon])[:, 0] - shortened
            rows.append([np.maximum(tendon.area, 1e-6), tendon.force, length, slack])
        return table(rows, 4)

    def reserve(self, factor: Floats | float, unknowns: Floats) -> Floats:
        """The least of any station and unbonded tendon, as a column. It is negative beyond failure."""
        least = self.slices.reserve(self.forces(self.slices, factor, unknowns)).min(axis=1, keepdims=True)
        for tendon, force in zip(self.unbonded, self.tendon_forces(unknowns), strict=True):
            least = np.minimum(least, 1 - force / column(np.maximum(tendon.area, 1e-6) * tendon.steel.strengths[1]))
        return least

    def deflection(self, at: Value, factor: Floats | float) -> Floats:
        """By virtual work, without shear deformation. NaN beyond failure."""
        (x, lengths), unknowns = self.mesh, self.solve(factor)
        curvature = self.slices.mean_plane(self.forces(self.slices, factor, unknowns))[1]
        deflection = (lengths * curvature * self.statics.moment([PointLoad(1.0, at)], x)).sum(axis=1, keepdims=True)
        return np.where(self.reserve(factor, unknowns) >= 0, deflection, np.nan)
