"""A quadratic that stands in for g near a point of standard normal space."""

from dataclasses import dataclass

import numpy as np

from shm.reliability.tails import Floats


@dataclass(frozen=True)
class Quadratic:
    centre: Floats
    value: float
    gradient: Floats
    hessian: Floats

    @classmethod
    def through(cls, centre: Floats, offsets: Floats, values: Floats) -> "Quadratic":
        """From g at the centre, at the two rows of `offsets` along each axis and, if there are more values, at the
        first offsets of each pair of axes together."""
        count = len(centre)
        rises = values[1 : 2 * count + 1].reshape(2, count) - values[0]
        chords = rises / offsets
        bend = (chords[0] - chords[1]) / (offsets[0] - offsets[1])
        hessian = np.diag(2 * bend)
        if (mixed := values[2 * count + 1 :] - values[0]).size:
            i, j = np.triu_indices(count, 1)
            hessian[i, j] = hessian[j, i] = (mixed - rises[0, i] - rises[0, j]) / (offsets[0, i] * offsets[0, j])
        return cls(centre, float(values[0]), chords[0] - bend * offsets[0], hessian)

    def at(self, u: Floats) -> Floats:
        step = u - self.centre[:, np.newaxis]
        return self.value + self.gradient @ step + 0.5 * (step * (self.hessian @ step)).sum(axis=0)

    def slopes(self, u: Floats) -> Floats:
        return self.gradient[:, np.newaxis] + self.hessian @ (u - self.centre[:, np.newaxis])

    def design_point(self) -> Floats | None:
        """The one that small steps from the centre lead to, since far branches of the quadratic mean nothing."""
        u, bend = self.centre, np.linalg.norm(self.hessian, 2)
        for _ in range(500):
            slope = self.slopes(u[:, np.newaxis])[:, 0]
            if not slope @ self.gradient > 0:
                return None
            norm = np.linalg.norm(slope)
            normal, gap = slope / norm, self.at(u[:, np.newaxis])[0] / norm
            across = u - (normal @ u) * normal
            if abs(gap) < 1e-7 and across @ across < 1e-10:
                return u
            step = -gap * normal - across / (1 + np.linalg.norm(u) * bend / norm)
            u = u + step / max(1.0, float(np.linalg.norm(step)))
        return None

    def next_centre(self) -> Floats:
        """Towards the design point, or that of the tangent plane where there is none."""
        u = self.design_point()
        if u is None:
            u = self.gradient * (self.gradient @ self.centre - self.value) / (self.gradient @ self.gradient)
        step = u - self.centre
        return self.centre + step * min(1.0, (6 + np.linalg.norm(self.centre)) / max(np.linalg.norm(step), 1e-12))
