"""Creep, shrinkage, relaxation and corrosion. Times are in days, and count from casting."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from shm.mechanics.materials import Concrete
from shm.mechanics.values import Faults, Floats, Value, per_sample, soundness

# By the class of cement: alpha of (B.9), and alpha_ds1 and alpha_ds2 of (B.11).
_CEMENTS = {"S": (-1, 3, 0.13), "N": (0, 4, 0.12), "R": (1, 6, 0.11)}
# By the class of relaxation: the factor and the exponent of (3.28) to (3.30), and the usual loss in 1,000 hours.
_RELAXATION = {1: (5.39, 6.7, 0.08), 2: (0.66, 9.1, 0.025), 3: (1.98, 8.0, 0.04)}
_FINAL_HOURS = 500_000


@dataclass(frozen=True)
class Losses:
    """The loss of prestress with time by EN 1992-1-1, at 20 °C."""

    age: Value
    strength: Value
    notional_size: Value
    """2 A / u, for the perimeter u that dries."""
    stress: Value
    """In the tendon, after the immediate losses."""
    tensile_strength: Value
    concrete_stress: Value
    """The compression at the tendon under prestress and permanent loads."""
    humidity: Value = 0.8
    stressed_at: Value = 28.0
    cured_until: Value = 7.0
    modulus: Value = 195_000.0
    restraint: Value = 0.0
    """A_p / A_c * (1 + A_c z^2 / I_c), by which the tendon's own loss relieves the concrete."""
    relaxation_1000: Value | None = None
    relaxation_class: Literal[1, 2, 3] = 2
    cement: Literal["S", "N", "R"] = "N"

    def creep(self) -> Floats:
        """The creep coefficient of annex B.1."""
        f_cm, size, humidity = self.strength, self.notional_size, self.humidity
        a1, a2, a3 = (np.minimum(35 / f_cm, 1) ** power for power in (0.7, 0.2, 0.5))
        start = np.maximum(self.stressed_at * (9 / (2 + self.stressed_at**1.2) + 1) ** _CEMENTS[self.cement][0], 0.5)
        notional = (1 + (1 - humidity) / (0.1 * np.cbrt(size)) * a1) * a2 * 16.8 / np.sqrt(f_cm) / (0.1 + start**0.2)
        delay = np.minimum(1.5 * (1 + (1.2 * humidity) ** 18) * size + 250 * a3, 1500 * a3)
        return notional * (self._duration / (delay + self._duration)) ** 0.3 * self._sound

    def shrinkage(self) -> Floats:
        """Drying and autogenous, since stressing: 3.1.4 (6) and annex B.2. Shortening is positive."""
        return (self._shrunk(self.stressed_at + self._duration) - self._shrunk(self.stressed_at)) * self._sound

    def relaxation(self) -> Floats:
        """The loss of stress at constant strain: 3.3.2."""
        factor, exponent, usual = _RELAXATION[self.relaxation_class]
        at_1000, ratio = (
            usual if self.relaxation_1000 is None else self.relaxation_1000,
            self.stress / self.tensile_strength,
        )
        growth = (np.minimum(24 * self._duration, _FINAL_HOURS) / 1000) ** (0.75 * np.maximum(1 - ratio, 1e-9))
        return self.stress * factor * at_1000 * 1e-3 * np.exp(exponent * ratio) * growth * self._sound

    def loss(self) -> Floats:
        """Of stress, from all three: (5.46)."""
        ratio, creep = self.modulus / Concrete(self.strength).elastic_modulus, self.creep()
        free = self.shrinkage() * self.modulus + 0.8 * self.relaxation() + ratio * creep * self.concrete_stress
        return free / (1 + ratio * self.restraint * (1 + 0.8 * creep))

    def remaining(self) -> Floats:
        """The share of the stress that is left."""
        return np.maximum(1 - self.loss() / self.stress, 0)

    def rules(self) -> Faults:
        for name in ("strength", "notional_size", "stress", "tensile_strength", "stressed_at", "modulus"):
            yield np.greater(getattr(self, name), 0), f"'{name}' must be above zero."
        humidity = self.humidity
        yield np.greater(humidity, 0.05) & np.less_equal(humidity, 1), "The humidity is a share, such as 0.8 or 80 %."
        yield np.greater_equal(self.concrete_stress, 0), "'concrete_stress' is a compression: leave out its sign."
        yield np.greater_equal(self.restraint, 0), "'restraint' cannot be negative."
        if self.relaxation_1000 is not None:
            share = np.greater_equal(self.relaxation_1000, 0) & np.less(self.relaxation_1000, 0.5)
            yield share, "'relaxation_1000' is a share, such as 0.025 or 2.5 %."

    @property
    def _sound(self) -> Floats:
        return per_sample(soundness(self.rules()))

    @property
    def _duration(self) -> Floats:
        return np.maximum(self.age - self.stressed_at, 0)

    def _shrunk(self, age: Value) -> Floats:
        (_, first, second), size = _CEMENTS[self.cement], self.notional_size
        basic = 0.85 * (220 + 110 * first) * np.exp(-second * self.strength / 10) * 1.55 * (1 - self.humidity**3)
        drying = np.maximum(age - self.cured_until, 0)
        dried = drying / (drying + 0.04 * size**1.5) * np.interp(size, [100, 200, 300, 500], [1, 0.85, 0.75, 0.7])
        return 1e-6 * (basic * dried + 2.5 * np.maximum(self.strength - 18, 0) * -np.expm1(-0.2 * np.sqrt(age)))


@dataclass(frozen=True)
class Corrosion:
    """A round bar or wire that corrodes evenly all round, at a steady rate from the age `start`."""

    age: Value
    diameter: Value
    rate: Value
    """The loss of radius in a day. A sample under zero loses nothing."""
    start: Value = 0.0

    def depth(self) -> Floats:
        sound = per_sample(soundness([(np.greater(self.diameter, 0), "The diameter must be above zero.")]))
        return np.minimum(np.maximum(self.rate, 0) * np.maximum(self.age - self.start, 0), self.diameter / 2) * sound

    def remaining(self) -> Floats:
        """The share of the area that is left."""
        return (1 - 2 * self.depth() / self.diameter) ** 2
