"""Bayesian updating of a normal or lognormal quantity whose mean and scatter are both uncertain.

Source: JCSS Probabilistic Model Code, part 3.1; Schnetgöke (2008), chapter 4.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from shm.reliability import Distribution, LogStudent, Student

# What a mean and a standard deviation are worth when nothing else is said: the weights of the JCSS concrete priors.
ASSUMED_N = 3.0
ASSUMED_DOF = 10.0


@dataclass(frozen=True)
class NormalInverseGamma:
    """Knowledge of a population: its mean `m` is worth `n` samples, its standard deviation `s` is worth `dof`.

    With `logarithmic`, `m` and `s` are those of the natural logarithm.
    """

    m: float
    n: float
    s: float
    dof: float
    logarithmic: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if not math.isfinite(self.m):
            raise ValueError(f"The prior's m must be a finite number, not {self.m}.")
        for key in ("n", "s", "dof"):
            if not 0 < getattr(self, key) < math.inf:
                raise ValueError(f"The prior's {key} must be a finite number above zero, not {getattr(self, key)}.")

    @classmethod
    def from_moments(
        cls, mean: float, std: float, *, logarithmic: bool = False, n: float = ASSUMED_N, dof: float = ASSUMED_DOF
    ) -> "NormalInverseGamma":
        """The prior whose best guess of the population has this mean and standard deviation."""
        if not logarithmic:
            return cls(mean, n, std, dof)
        if mean <= 0:
            raise ValueError(f"The mean of a lognormal prior must be above zero, not {mean:g}.")
        variance = math.log1p((std / mean) ** 2)
        return cls(math.log(mean) - variance / 2, n, math.sqrt(variance), dof, logarithmic=True)

    def updated(self, samples: Iterable[float]) -> "NormalInverseGamma":
        """The posterior. One sample, or several identical ones, are enough: the prior supplies the scatter."""
        values = [self._on_own_scale(sample) for sample in samples]
        if not values:
            return self
        # Exact sums of deviations: no cancellation, and the same digits in any order.
        count = len(values)
        mean = math.fsum(values) / count
        within = math.fsum((value - mean) ** 2 for value in values)
        n, dof = self.n + count, self.dof + count
        between = self.n * count / n * (mean - self.m) ** 2
        s = math.sqrt((self.dof * self.s**2 + within + between) / dof)
        return replace(self, m=self.m + count / n * (mean - self.m), n=n, s=s, dof=dof)

    def predictive(self) -> Distribution:
        """The distribution of one more sample: m + t(dof) s sqrt(1 + 1/n)."""
        family = LogStudent if self.logarithmic else Student
        return family(self.m, self.s * math.sqrt(1 + 1 / self.n), self.dof)

    def predictive_of_mean(self, count: int) -> Distribution:
        """The distribution of the mean of `count` more samples (the geometric mean, if logarithmic)."""
        family = LogStudent if self.logarithmic else Student
        return family(self.m, self.s * math.sqrt(1 / count + 1 / self.n), self.dof)

    def scaled(self, factor: float) -> "NormalInverseGamma":
        """The same knowledge of `factor` times the quantity, as for another unit."""
        if self.logarithmic:
            return replace(self, m=self.m + math.log(factor))
        return replace(self, m=self.m * factor, s=self.s * factor)

    def _on_own_scale(self, sample: float) -> float:
        if not math.isfinite(sample):
            raise ValueError(f"A sample must be a finite number, not {sample}.")
        if not self.logarithmic:
            return float(sample)
        if sample <= 0:
            raise ValueError(f"The sample {sample:g} is not above zero, as every value of a lognormal variable is.")
        return math.log(sample)
