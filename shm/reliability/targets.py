"""Target reliability indices, and beta over other reference periods."""

import math

from shm.reliability.tails import floats, gumbel_from_standard, standard_from_gumbel

# For one year, in safety classes 1, 2 and 3 (Schnetgöke 2008, chapter 3).
_YEARLY = {"ultimate": (4.2, 4.7, 5.2), "serviceability": (2.5, 3.0, 3.5)}
# Over the service life: the strict end of the range 1.5 to 3.8 in EN 1990, annex C.
_FATIGUE = 3.8


def beta_over(beta: float, years: float) -> float:
    """beta_n = Phi^-1(Phi(beta_1)^n): the index over n independent years, from that of one."""
    if not 0 < years < math.inf:
        raise ValueError(f"The reference period must be longer than zero, not {years:g} years.")
    if years == 1:
        return beta
    return float(standard_from_gumbel(floats(gumbel_from_standard(beta) - math.log(years))))


def target_beta(kind: str, *, safety_class: int = 2, years: float = 1.0) -> float:
    """The default target over a reference period. That for fatigue holds for the service life, whatever its length."""
    if safety_class not in (1, 2, 3):
        raise ValueError(f"The safety class must be 1, 2 or 3, not {safety_class!r}.")
    if kind == "fatigue":
        return _FATIGUE
    if kind not in _YEARLY:
        raise ValueError(f"The kind of limit state must be ultimate, serviceability or fatigue, not {kind!r}.")
    return beta_over(_YEARLY[kind][int(safety_class) - 1], years)
