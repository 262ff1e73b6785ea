"""Material laws. Strengths are actual values, without partial factors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from shm.mechanics.values import Faults, Value

# A law reaches the kernels as a row: these columns, then the strains at which it has a corner, in rising order.
KIND, MODULUS, STRENGTH, SHAPE, PEAK, COMPRESSION_LIMIT, TENSION_LIMIT, CORNERS, FIRST_CORNER = range(9)
LAW_WIDTH = FIRST_CORNER + 10
CONCRETE, BILINEAR, RAMBERG_OSGOOD = range(3)
PROOF_STRAIN = 0.002

_ENDLESS = 1e30
# Where no bonded steel limits the opening of a crack, this strain at the edge ends the search.
_WIDEST_CRACK = 0.1


@dataclass(frozen=True)
class Concrete:
    """The curve for nonlinear analysis of EN 1992-1-1, 3.1.5. What is not given follows from table 3.1."""

    strength: Value
    """The cylinder strength, which takes the place of f_cm."""
    modulus: Value | None = None
    """The secant modulus E_cm. The curve starts 5 % steeper."""
    tensile_strength: Value | None = None
    peak_strain: Value | None = None
    ultimate_strain: Value | None = None

    @cached_property
    def elastic_modulus(self) -> Value:
        return 22_000 * np.power(self.strength / 10, 0.3) if self.modulus is None else self.modulus

    @cached_property
    def cracking_stress(self) -> Value:
        if self.tensile_strength is not None:
            return self.tensile_strength
        # The table's two formulas cross near C50. Taking the lesser joins them without a jump.
        normal, high = 0.3 * np.maximum(self.strength - 8, 0) ** (2 / 3), 2.12 * np.log1p(self.strength / 10)
        return np.minimum(normal, high)

    @cached_property
    def strains(self) -> tuple[Value, Value]:
        """At the peak and at failure, both positive."""
        peak, ultimate = self.peak_strain, self.ultimate_strain
        if peak is None:
            tabled = np.minimum(0.7 * np.power(self.strength, 0.31), 2.8) / 1000
            peak = np.maximum(tabled, self.strength / self.elastic_modulus)
        if ultimate is None:
            tabled = np.minimum(2.8 + 27 * (np.maximum(98 - self.strength, 0) / 100) ** 4, 3.5) / 1000
            ultimate = np.maximum(tabled, peak)
        return peak, ultimate

    def law(self) -> list[Value]:
        (peak, ultimate), initial = self.strains, 1.05 * self.elastic_modulus
        k = initial * peak / self.strength
        end = np.minimum(ultimate, k * peak)
        corners = [-_ENDLESS, -end, -np.minimum(peak, end), 0.0, _ENDLESS]
        return [CONCRETE, initial, self.strength, k, peak, ultimate, _WIDEST_CRACK, len(corners), *corners]

    def rules(self, name: str) -> Faults:
        yield np.greater(self.strength, 0), f"The strength of {name} must be above zero."
        yield np.greater(self.elastic_modulus, 0), f"The modulus of {name} must be above zero."
        yield np.greater_equal(self.cracking_stress, 0), f"The tensile strength of {name} cannot be negative."
        peak, ultimate = self.strains
        plausible = np.greater(ultimate, 0) & np.less(np.maximum(peak, ultimate), 0.05)
        yield plausible, f"The strains of {name} lie between 0 and 0.05, such as 0.0035 or 3.5 ‰."
        steep = np.greater(1.05 * self.elastic_modulus * peak, self.strength)
        yield steep, f"With this modulus, {name} cannot reach its strength by its peak strain."


@dataclass(frozen=True)
class Steel:
    """Alike in tension and compression. Without a tensile strength it does not harden."""

    yield_strength: Value
    """For Ramberg and Osgood's curve, the 0.2 % proof stress. It is never taken above the tensile strength."""
    tensile_strength: Value | None = None
    modulus: Value = 200_000.0
    ultimate_strain: Value = 0.025
    curve: Literal["bilinear", "ramberg-osgood"] = "bilinear"

    @property
    def elastic_modulus(self) -> Value:
        return self.modulus

    @cached_property
    def strengths(self) -> tuple[Value, Value]:
        """At yield and at failure."""
        if self.tensile_strength is None:
            return self.yield_strength, self.yield_strength
        return np.minimum(self.yield_strength, self.tensile_strength), self.tensile_strength

    @cached_property
    def _shape(self) -> Value:
        """The hardening modulus, or Ramberg and Osgood's exponent: either leads through the point of failure."""
        (f_y, f_u), modulus = self.strengths, self.modulus
        if self.curve == "bilinear":
            return np.divide(f_u - f_y, self.ultimate_strain - f_y / modulus)
        return np.log((self.ultimate_strain - f_u / modulus) / PROOF_STRAIN) / np.log(np.maximum(f_u / f_y, 1.001))

    def law(self) -> list[Value]:
        (f_y, f_u), limit = self.strengths, self.ultimate_strain
        elastic = f_y / self.modulus
        bends = [elastic] if self.curve == "bilinear" else [0.7 * elastic, elastic, elastic + 0.002, elastic + 0.01]
        corners = [-_ENDLESS, *(-bend for bend in reversed(bends)), *bends, _ENDLESS]
        kind = BILINEAR if self.curve == "bilinear" else RAMBERG_OSGOOD
        return [kind, self.modulus, f_y, self._shape, f_u, limit, limit, len(corners), *corners]

    def rules(self, name: str) -> Faults:
        f_y, f_u = self.strengths
        yield (
            np.greater(f_y, 0) & np.greater(self.modulus, 0),
            f"The strength and modulus of {name} must be above zero.",
        )
        yield np.less(self.ultimate_strain, 1), f"The ultimate strain of {name} is a share, such as 0.025 or 2.5 %."
        least = f_u / self.modulus + (0 if self.curve == "bilinear" else 2 * PROOF_STRAIN)
        yield np.greater(self.ultimate_strain, least), f"The ultimate strain of {name} is too small for its strength."
