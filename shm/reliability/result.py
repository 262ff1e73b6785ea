"""What an analysis gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scipy.special import ndtr


@dataclass(frozen=True)
class Reliability:
    """The reliability of one limit state or system. Where `beta` is None, `warnings` says why."""

    beta: float | None
    method: str
    # Half the width of the 95 % interval of beta; None for an approximation that nothing has checked.
    error: float | None = None
    evaluations: int = 0
    # Positive for a resistance; the squares add up to 1.
    alpha: dict[str, float] = field(default_factory=dict)
    design_point: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # Of a system: the result of each branch, by its formula or name, and bounds (lower, upper) on beta.
    # The upper bound of a parallel system may be infinite.
    modes: dict[str, "Reliability"] = field(default_factory=dict)
    bounds: tuple[float, float] | None = None
    # The indices met on the way, such as "form", "breitung" and "hohenbichler".
    approximations: dict[str, float] = field(default_factory=dict)
    # Where beta is undetermined because only one outcome was ever seen: "safe" or "failed".
    always: str | None = None
    # Design over characteristic value for a load, the inverse for a resistance. Left out where they differ in sign.
    partial_factors: Mapping[str, float] = field(default_factory=dict)
    # For each variable {"mean": d beta / d mean, "std": d beta / d std}, per unit of the variable.
    sensitivities: Mapping[str, dict[str, float]] = field(default_factory=dict)
    # Every design point that `auto` found, with its first-order index, the nearest first. Not in `to_dict`.
    design_points: tuple[tuple[float, dict[str, float]], ...] = ()

    @property
    def pf(self) -> float | None:
        return None if self.beta is None else float(ndtr(-self.beta))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for strict JSON."""
        return {
            "beta": self.beta,
            "pf": self.pf,
            "method": self.method,
            "error": self.error,
            "evaluations": self.evaluations,
            "alpha": dict(self.alpha),
            "design_point": dict(self.design_point),
            "warnings": list(self.warnings),
            "modes": {name: mode.to_dict() for name, mode in self.modes.items()},
            "bounds": None if self.bounds is None else [b if math.isfinite(b) else None for b in self.bounds],
            "approximations": dict(self.approximations),
            "partial_factors": dict(self.partial_factors),
            "sensitivities": {name: dict(by) for name, by in self.sensitivities.items()},
        }
