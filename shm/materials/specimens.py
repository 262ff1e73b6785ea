"""Characteristic and design values from a test series.

Sources: EN 1990, annex D, D.7 and D.8; Ciupack (2016), 4.5 and 7.4.1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from shm.materials.fitting import Fit, fit, ranked_fits, rejects_normality
from shm.materials.updating import NormalInverseGamma

CHARACTERISTIC = 0.05
# alpha_R * beta = 0.8 * 3.8.
DESIGN = float(ndtr(-3.04))


@dataclass(frozen=True)
class Values:
    """One family's view of a series. For the lognormal, `mean` and `std` are those of the logarithms."""

    mean: float
    std: float
    characteristic: float
    design: float
    anderson_darling: float | None
    rejected: bool | None


@dataclass(frozen=True)
class Series:
    n: int
    mean: float
    std: float | None
    k_n: float
    k_dn: float
    normal: Values
    lognormal: Values
    fits: tuple[Fit, ...]
    known_cov: float | None
    warnings: tuple[str, ...]

    def values(self, family: str) -> Values:
        if family not in ("normal", "lognormal"):
            raise ValueError(f"A series is evaluated as normal or lognormal, not as {family!r}.")
        return self.normal if family == "normal" else self.lognormal

    def knowledge(self, family: str) -> NormalInverseGamma:
        """What the series alone says. Its predictive has the characteristic and design values as its quantiles."""
        values = self.values(family)
        # So many degrees of freedom make the Student distribution normal, as a known scatter does.
        dof = self.n - 1 if self.known_cov is None else 1e6
        return NormalInverseGamma(values.mean, self.n, values.std, dof, logarithmic=family == "lognormal")


def fractile_factor(n: int, p: float = CHARACTERISTIC, *, known_scatter: bool = False) -> float:
    """k_n of tables D1 and D2."""
    return float(-(ndtri(p) if known_scatter else stdtrit(n - 1, p)) * math.sqrt(1 + 1 / n))


def evaluate_series(results: Sequence[float], *, min_cov: float = 0.0, known_cov: float | None = None) -> Series:
    """Evaluate strengths. `min_cov` is a floor on the series' scatter; `known_cov` replaces that scatter."""
    x = _strengths(results)
    n, scatters = len(x), bool(x.min() < x.max())
    if not 0 <= min_cov < 1 or not (known_cov is None or 0 < known_cov < 1):
        raise ValueError("A coefficient of variation lies between 0 and 1: write 10 % as 0.1.")
    if known_cov is None and n == 1:
        raise ValueError("One result says nothing of the scatter. Test more specimens, or give a known cov.")
    if known_cov is None and not scatters and not min_cov:
        raise ValueError(
            f"All {n} results are {x[0]:g}, so their scatter is hidden by rounding. "
            "Give them with more digits, or give a known or a minimum cov."
        )
    k_n, k_dn = (fractile_factor(n, p, known_scatter=known_cov is not None) for p in (CHARACTERISTIC, DESIGN))
    fits = ranked_fits(x) if n >= 3 and scatters else ()

    def view(family: str) -> Values:
        logarithmic = family == "lognormal"
        y, cov = np.log(x) if logarithmic else x, max(known_cov or 0.0, min_cov)
        m, s = float(y.mean()), math.sqrt(math.log1p(cov**2)) if logarithmic else cov * float(x.mean())
        if known_cov is None:
            s = max(s, float(y.std(ddof=1)))
        back = math.exp if logarithmic else float
        a2 = fit(x, family).anderson_darling if fits else None
        return Values(m, s, back(m - k_n * s), back(m - k_dn * s), a2, None if a2 is None else rejects_normality(a2, n))

    normal, lognormal = view("normal"), view("lognormal")
    std = float(x.std(ddof=1)) if n > 1 else None
    warnings = _warnings(x, normal, lognormal, known_cov)
    return Series(n, float(x.mean()), std, k_n, k_dn, normal, lognormal, fits, known_cov, warnings)


def conversion_factor(series: Series, reference: Series, family: str = "lognormal") -> float:
    """eta, for temperature or ageing: the series' design value over that of the reference, at most 1."""
    design, reference_design = series.values(family).design, reference.values(family).design
    if design <= 0 or reference_design <= 0:
        raise ValueError(f"A {family} design value is not above zero, so there is no ratio. Test more specimens.")
    return min(design / reference_design, 1.0)


@dataclass(frozen=True)
class Correlation:
    """Pearson's rho, with the two-sided t-test of rho = 0."""

    n: int
    rho: float
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < 0.05


def correlate(first: Sequence[float], second: Sequence[float]) -> Correlation:
    """The correlation of two results measured on the same specimens, in the same order."""
    a, b = _pairs(first, second, at_least=3)
    if a.min() == a.max() or b.min() == b.max():
        raise ValueError("One of the two series has no scatter, so they have no correlation.")
    rho, dof = float(np.corrcoef(a, b)[0, 1]), len(a) - 2
    t = abs(rho) * math.sqrt(dof / (1 - rho**2)) if abs(rho) < 1 else math.inf
    return Correlation(len(a), rho, float(2 * stdtr(dof, -t)))


@dataclass(frozen=True)
class ResistanceModel:
    """A model against `n` tests, in lognormal form.

    `b` corrects its mean, `s_d` is the scatter of the tests about it, and `s_model` is the scatter that it inherits
    from its basic variables; both are standard deviations of logarithms.
    """

    n: int
    b: float
    s_d: float
    s_model: float = 0.0

    @classmethod
    def from_tests(
        cls, tested: Sequence[float], computed: Sequence[float], *, model_cov: float = 0.0
    ) -> "ResistanceModel":
        """`computed` is the model's value for each specimen, and `model_cov` the scatter from its basic variables."""
        r_test, r_model = _pairs(tested, computed, at_least=2)
        ratios = _strengths(r_test) / _strengths(r_model)
        if not 0 <= model_cov < 1:
            raise ValueError("A coefficient of variation lies between 0 and 1: write 10 % as 0.1.")
        s_d = float(np.log(ratios).std(ddof=1))
        if s_d < 1e-12:
            raise ValueError(
                "Every test is the same multiple of its computed value, so the model's scatter is unknown."
            )
        return cls(len(ratios), float(ratios.mean()), s_d, math.sqrt(math.log1p(model_cov**2)))

    @property
    def s_r(self) -> float:
        return math.sqrt(math.log1p(math.expm1(self.s_model**2) + math.expm1(self.s_d**2)))

    def characteristic(self, r_model: float = 1.0) -> float:
        return self._fractile(r_model, CHARACTERISTIC)

    def design(self, r_model: float = 1.0) -> float:
        return self._fractile(r_model, DESIGN)

    @property
    def gamma_m(self) -> float:
        return self.characteristic() / self.design()

    def knowledge(self) -> NormalInverseGamma:
        """The factor on the model, as a variable."""
        return NormalInverseGamma(math.log(self.b) - self.s_d**2 / 2, self.n, self.s_d, self.n - 1, logarithmic=True)

    def _fractile(self, r_model: float, p: float) -> float:
        spread = (fractile_factor(self.n, p) * self.s_d**2 - ndtri(p) * self.s_model**2) / self.s_r
        return self.b * r_model * math.exp(-spread - self.s_r**2 / 2)


def _strengths(results: Sequence[float] | NDArray[np.float64]) -> NDArray[np.float64]:
    x = np.asarray(results, dtype=float)
    if x.ndim != 1 or not x.size:
        raise ValueError("A test series is a list of at least one result.")
    if (wrong := np.flatnonzero(~(np.isfinite(x) & (x > 0)))).size:
        raise ValueError(
            f"Result {wrong[0] + 1} is {x[wrong[0]]:g}, but a strength is a number above zero. "
            "Give compression as a positive number, and leave out specimens that gave no result."
        )
    return x


def _pairs(
    first: Sequence[float], second: Sequence[float], at_least: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if len(first) != len(second):
        raise ValueError(f"Paired series need a value each for every specimen, not {len(first)} and {len(second)}.")
    if len(first) < at_least:
        raise ValueError(f"At least {at_least} pairs are needed, not {len(first)}.")
    return np.asarray(first, dtype=float), np.asarray(second, dtype=float)


def _warnings(x: NDArray[np.float64], normal: Values, lognormal: Values, known_cov: float | None) -> tuple[str, ...]:
    warnings = []
    if known_cov is None and len(x) < 4:
        warnings.append("EN 1990 gives a characteristic value from three results on, and a design value from four.")
    if normal.design <= 0:
        warnings.append("The normal design value is not above zero: the series is too short or too scattered for it.")
    if normal.rejected and lognormal.rejected:
        warnings.append(
            "Anderson-Darling rejects both the normal and the lognormal distribution at 5 %. "
            "Look at the probability plot: the series may mix two populations."
        )
    if (outlier := _outlier(np.log(x))) is not None:
        warnings.append(f"Result {outlier + 1}, {x[outlier]:g}, is an outlier by Grubbs's test at 1 %. It is included.")
    return tuple(warnings)


def _outlier(y: NDArray[np.float64]) -> int | None:
    n = len(y)
    if n < 4 or y.min() == y.max():
        return None
    distance = np.abs(y - y.mean()) / y.std(ddof=1)
    t = stdtrit(n - 2, 0.01 / (2 * n))
    return int(distance.argmax()) if distance.max() > (n - 1) * math.sqrt(t**2 / (n - 2 + t**2) / n) else None
