"""A measurement's value and uncertainty from its model and its inputs.

Sources: JCGM 100:2008 (GUM), 4.2, 4.3, 5.1 and 5.2; JCGM 101:2008 (propagation by Monte Carlo).
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from shm.expressions import Expression, parse

Shape = Literal["normal", "rectangular", "triangular"]

# Half-width over standard uncertainty (GUM 4.3.7, 4.3.9).
_HALF_WIDTH = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6)}
_TRIALS = 200_000
# Far above the sampling error of this many trials, which is 0.2 % of the uncertainty.
_LINEAR_WITHIN = 0.05


@dataclass(frozen=True)
class Input:
    """An input quantity: its estimate, its standard uncertainty and the shape of its distribution."""

    value: float
    uncertainty: float
    shape: Shape = "normal"

    def __post_init__(self) -> None:
        if not (math.isfinite(self.value) and 0 <= self.uncertainty < math.inf):
            raise ValueError("An input needs a finite value, and an uncertainty that is not negative.")
        if self.shape != "normal" and self.shape not in _HALF_WIDTH:
            raise ValueError(f"An input is normal, rectangular or triangular, not {self.shape!r}.")

    @classmethod
    def within(cls, value: float, half_width: float, shape: Shape = "rectangular") -> "Input":
        """Type B: known only to lie within `value` ± `half_width`."""
        if shape not in _HALF_WIDTH:
            raise ValueError("A half-width belongs to a rectangular or a triangular distribution.")
        return cls(value, half_width / _HALF_WIDTH[shape], shape)

    @classmethod
    def from_readings(cls, readings: Sequence[float]) -> "Input":
        """Type A: the mean of repeated readings, and the standard deviation of that mean."""
        if len(readings) < 2:
            raise ValueError("The scatter of an input needs at least two readings. Give a value and its uncertainty.")
        return cls(statistics.fmean(readings), statistics.stdev(readings) / math.sqrt(len(readings)))

    def from_standard(self, z: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.shape == "normal":
            return self.value + self.uncertainty * z
        beyond = 2 * ndtr(-np.abs(z))
        distance = 1 - (beyond if self.shape == "rectangular" else np.sqrt(beyond))
        return self.value + np.sign(z) * distance * self.uncertainty * _HALF_WIDTH[self.shape]


@dataclass(frozen=True)
class Contribution:
    """A line of the budget. `share` is its part of the combined variance, correlation included."""

    input: str
    value: float
    uncertainty: float
    sensitivity: float
    contribution: float
    share: float


@dataclass(frozen=True)
class Propagated:
    """A value, its combined standard uncertainty and its 95 % coverage interval."""

    value: float
    uncertainty: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Measurement:
    linear: Propagated
    monte_carlo: Propagated
    budget: tuple[Contribution, ...]

    @property
    def is_linear(self) -> bool:
        """Whether Monte Carlo bears the linear result out."""
        allowed = _LINEAR_WITHIN * self.monte_carlo.uncertainty
        return (
            abs(self.linear.uncertainty - self.monte_carlo.uncertainty) <= allowed
            and abs(self.linear.value - self.monte_carlo.value) <= 2 * allowed
        )

    @property
    def result(self) -> Propagated:
        """The one to use: the linear result where it holds, and otherwise that of Monte Carlo."""
        return self.linear if self.is_linear else self.monte_carlo

    def to_dict(self) -> dict[str, Any]:
        def plain(result: Propagated) -> dict[str, Any]:
            return asdict(result) | {"interval": list(result.interval)}

        return {
            "used": "linear" if self.is_linear else "monte_carlo",
            "linear": plain(self.linear),
            "monte_carlo": plain(self.monte_carlo),
            "budget": [asdict(line) for line in self.budget],
        }


def measure(
    model: str | Expression,
    inputs: Mapping[str, Input],
    *,
    correlations: Mapping[tuple[str, str], float] | None = None,
    seed: int = 0,
) -> Measurement:
    """Propagate the inputs' uncertainties through a measurement model."""
    formula = parse(model) if isinstance(model, str) else model
    names = sorted(inputs)
    if missing := sorted(formula.names - set(names)):
        raise ValueError(f"The measurement model uses {', '.join(missing)}, which is not among its inputs.")
    if unused := sorted(set(names) - formula.names):
        raise ValueError(f"The measurement model does not use its input {', '.join(unused)}. Use it or remove it.")
    if not any(entry.uncertainty for entry in inputs.values()):
        raise ValueError("No input of the measurement has an uncertainty. Give at least one.")
    rho = _correlation_matrix(names, correlations or {})

    value, gradient = formula.value_and_gradient({name: inputs[name].value for name in names}, names)
    sensitivities = np.array([float(slope) for slope in gradient])
    if not np.isfinite([float(value), *sensitivities]).all():
        raise ValueError("The measurement model has no finite value or slope at the values of its inputs.")
    parts = sensitivities * [inputs[name].uncertainty for name in names]
    variance = max(float(parts @ rho @ parts), 0.0)
    shares = parts * (rho @ parts) / variance if variance else np.zeros(len(names))
    budget = [
        Contribution(name, inputs[name].value, inputs[name].uncertainty, float(slope), abs(float(part)), float(share))
        for name, slope, part, share in zip(names, sensitivities, parts, shares, strict=True)
    ]
    y, u = float(value), math.sqrt(variance)
    return Measurement(
        linear=Propagated(y, u, (y - 1.959964 * u, y + 1.959964 * u)),
        monte_carlo=_simulate(formula, {name: inputs[name] for name in names}, rho, seed),
        budget=tuple(sorted(budget, key=lambda line: -line.contribution)),
    )


def _correlation_matrix(names: list[str], correlations: Mapping[tuple[str, str], float]) -> NDArray[np.float64]:
    rho = np.eye(len(names))
    for (a, b), value in correlations.items():
        if a == b or a not in names or b not in names:
            raise ValueError(f"A correlation is between two different inputs of the measurement, not {a} and {b}.")
        rho[names.index(a), names.index(b)] = rho[names.index(b), names.index(a)] = value
    if not np.isfinite(rho).all() or np.linalg.eigvalsh(rho)[0] < -1e-9:
        raise ValueError("The correlations of the measurement's inputs cannot all hold at once.")
    return rho


def _simulate(formula: Expression, inputs: Mapping[str, Input], rho: NDArray[Any], seed: int) -> Propagated:
    # By eigenvectors, because fully correlated inputs, as from one calibration, have no Cholesky factor.
    spread, axes = np.linalg.eigh(rho)
    z = (axes * np.sqrt(spread.clip(0))) @ np.random.default_rng(seed).standard_normal((len(inputs), _TRIALS))
    y = formula.evaluate({name: entry.from_standard(row) for (name, entry), row in zip(inputs.items(), z, strict=True)})
    if not np.isfinite(y).all():
        raise ValueError(
            f"The measurement model has no value for {np.mean(~np.isfinite(y)):.3%} of its inputs' likely values. "
            "Check their uncertainties, or bound them with a rectangular distribution."
        )
    low, high = np.quantile(y, [0.025, 0.975])
    return Propagated(float(y.mean()), float(y.std(ddof=1)), (float(low), float(high)))
