"""What an assessment finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from shm.reliability import Distribution

Basis = Literal["prior", "evidence", "monitoring"]


@dataclass(frozen=True)
class Estimate:
    """One variable as it now stands, in its declared unit."""

    distribution: Distribution
    basis: Basis = "prior"
    # The distribution is that of the extreme over this time; None if the variable does not vary in time.
    period: int | None = None
    # Whole sentences. Each limit state that uses the variable repeats them.
    warnings: tuple[str, ...] = ()
    # Further keys for the variable's JSON, such as "fit" and "data".
    details: Mapping[str, Any] = field(default_factory=dict)
    # The extreme is the least value, not the greatest.
    minima: bool = False
    # Of a lognormal factor on the variable, with mean 1, that does not vary in time.
    model_cov: float = 0.0
    # The distribution over the same period if its parameters were known. It tells too few data from too much load.
    point_fit: Distribution | None = None
    # What the variable may also be. Each limit state takes the one that gives it the lowest beta.
    alternatives: tuple["Estimate", ...] = ()
    # Completes "Beta is the lower one, with P ..." where this estimate is the alternative that governs.
    label: str = ""

    @property
    def from_maxima(self) -> bool:
        """Whether monitored extremes give it; these are fully dependent within a limit state."""
        return self.basis == "monitoring" and self.period is not None
