"""The elastic forces of many samples of a frame: those of least complementary energy (Müller and Broßmann, eq. 8)."""

import numpy as np

from shm.mechanics.frames.mesh import Mesh
from shm.mechanics.values import Floats

# A member without an axial stiffness is this much stiffer along its axis than the frame is in bending.
_RIGID = 1e-10


class Elastic:
    """Compliances are by sample and place, and vary linearly along an element. Forces are by sample, load and force."""

    def __init__(self, mesh: Mesh, axial: Floats, bending: Floats) -> None:
        self._mesh = mesh
        axial = np.where(axial > 0, axial / mesh.size**2, _RIGID * bending.min(axis=1, keepdims=True))
        first, last = (bending[:, np.newaxis, end] * mesh.lengths / 12 for end in mesh.ends.T)
        stretching = axial[:, np.newaxis, mesh.ends].mean(axis=3) * mesh.lengths
        self._terms = stretching, 3 * first + last, first + last, first + 3 * last
        self._flexibility = self.deformations(mesh.residual.T[np.newaxis]) @ mesh.residual

    def deformations(self, forces: Floats) -> Floats:
        stretching, at_start, between, at_end = self._terms
        axial, start, end = forces[..., 0::3], forces[..., 1::3], forces[..., 2::3]
        parts = stretching * axial, at_start * start + between * end, between * start + at_end * end
        return np.stack(parts, axis=-1).reshape(len(stretching), *forces.shape[1:])

    def restraint(self, deformations: Floats) -> Floats:
        """The residual forces whose own deformations make these ones fit together."""
        gaps = (deformations @ self._mesh.residual).swapaxes(1, 2)
        return -np.linalg.solve(self._flexibility, gaps).swapaxes(1, 2) @ self._mesh.residual.T

    def forces(self, balancing: Floats) -> Floats:
        """From any forces that are in equilibrium with the loads."""
        return balancing + self.restraint(self.deformations(balancing))

    def slopes(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Of the work of `first` on the deformations of `second`, summed over the loads, by each compliance."""
        mesh = self._mesh

        def work(i: int, j: int) -> Floats:
            return (first[..., i::3] * second[..., j::3]).sum(axis=1) * mesh.lengths

        starts, ends = np.eye(len(mesh.places))[mesh.ends.T]
        at_start, between, at_end = work(1, 1), work(1, 2) + work(2, 1), work(2, 2)
        bending = (3 * at_start + between + at_end) @ starts + (at_start + between + 3 * at_end) @ ends
        return work(0, 0) @ (starts + ends) / (2 * mesh.size**2), bending / 12
