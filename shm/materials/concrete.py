"""The compressive strength of concrete in the structure, from that of cast specimens.

Source: JCSS Probabilistic Model Code, part 3.1: f_c = alpha f_co^0.96 Y, in MPa. Y stands for placing, curing and
hardening. It is lognormal with mean 1 and cov 0.06, and has one value for the whole job. Alpha stands for age and
lasting load. It is 1 here, because a core shows the strength at its own age and under a short load.
"""

import math
from dataclasses import dataclass

from shm.materials.updating import NormalInverseGamma
from shm.reliability import Distribution, Lognormal

EXPONENT = 0.96
PLACING_COV = 0.06


@dataclass(frozen=True)
class InSituStrength(NormalInverseGamma):
    """Knowledge of ln f_c in the structure. Cores update it as any samples do, and its predictive stays lognormal."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.logarithmic or self.dof <= 2:
            raise ValueError("An in-situ strength is logarithmic, and its s is worth more than two samples.")

    @classmethod
    def from_specimens(cls, specimens: NormalInverseGamma) -> "InSituStrength":
        """Convert knowledge of the logarithm of the specimens' strength in MPa.

        Y is common to all cores of a job, so it adds to the doubt about their mean and not to their scatter. The mean
        is then worth fewer samples, and cores move it further.
        """
        s, dof = EXPONENT * specimens.s, specimens.dof
        of_placing = math.log1p(PLACING_COV**2)
        # The variance within a job is expected to be s^2 dof / (dof - 2), and that of its mean is 1 / n of this.
        n = 1 / (1 / specimens.n + of_placing * (dof - 2) / (s**2 * dof))
        return cls(EXPONENT * specimens.m - of_placing / 2, n, s, dof, logarithmic=specimens.logarithmic)

    def predictive(self) -> Distribution:
        """The lognormal distribution whose logarithm has the mean and variance of the Student predictive.

        Student's tail would put a design point at a few MPa, which no concrete of these grades has.
        """
        return Lognormal.from_logarithm(self.m, self.s * math.sqrt((1 + 1 / self.n) * self.dof / (self.dof - 2)))
