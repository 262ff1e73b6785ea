"""The Nataf model: variables as functions of correlated standard normal ones (Liu and Der Kiureghian 1986)."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval

from shm.reliability.distributions.base import STANDARD_NODES, STANDARD_WEIGHTS, Distribution, Parameter
from shm.reliability.tails import Floats

Correlations: TypeAlias = Mapping[tuple[str, str], float]
Variables: TypeAlias = Mapping[str, Distribution | Parameter]

_TERMS = 40


@cache
def _weighted_hermite() -> Floats:
    """The orthonormal Hermite polynomials of degree 1 and up at the nodes, times the weights."""
    rows = [np.ones_like(STANDARD_NODES), STANDARD_NODES]
    for k in range(1, _TERMS):
        rows.append((STANDARD_NODES * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1))
    return np.array(rows[1:]) * STANDARD_WEIGHTS


def _hermite_series(variable: Distribution) -> Floats:
    values = variable.with_finite_variance().at_nodes()
    values = values - STANDARD_WEIGHTS @ values
    with np.errstate(over="ignore"):
        spread = np.sqrt(STANDARD_WEIGHTS @ values**2)
    if not np.all((spread > 0) & np.isfinite(spread)):
        raise ValueError("the scatter of one of them is too small or too large to compute with")
    return _weighted_hermite() @ values / spread


def normal_correlation(first: Distribution, second: Distribution, rho: float) -> Floats:
    """The correlation r of the normal variables that gives these two the correlation rho, for each parameter set.

    By Mehler's formula rho = sum a_k b_k r^k, with a and b the Hermite coefficients of the two standardised variables.
    """
    if rho == 0:
        return np.zeros(1)
    if not (np.isfinite(first.std).all() and np.isfinite(second.std).all()):
        raise ValueError("one of them has no finite standard deviation, so only 0, 1 and -1 have a meaning")
    series = _hermite_series(first) * _hermite_series(second)
    powers = np.arange(1, _TERMS + 1)[:, np.newaxis]
    lowest, highest = polyval(-1.0, series) * -1.0, series.sum(axis=0)
    if np.any(rho < lowest - 1e-9) or np.any(rho > highest + 1e-9):
        raise ValueError(
            f"their distributions allow only {lowest.max():.3f} to {highest.min():.3f} (or 1 or -1: full dependence)"
        )
    low, high, r = np.full_like(lowest, -1.0), np.ones_like(lowest), np.full_like(lowest, rho)
    for _ in range(60):
        terms = series * r ** (powers - 1)
        miss = r * terms.sum(axis=0) - rho
        if np.all(np.abs(miss) < 1e-13):
            break
        low, high = np.where(miss < 0, r, low), np.where(miss > 0, r, high)
        newton = r - miss / (powers * terms).sum(axis=0)
        r = np.where((newton >= low) & (newton <= high), newton, 0.5 * (low + high))
    return r


def own_correlation(first: Distribution, second: Distribution, r: float) -> float:
    """The inverse of `normal_correlation`, for one parameter set."""
    return float(r * polyval(r, (_hermite_series(first) * _hermite_series(second))[:, 0]))


def _checked_pairs(variables: Variables, correlations: Correlations) -> dict[tuple[str, str], float]:
    """The pairs of random variables, in a fixed order. A variable that is held at a value correlates with nothing."""
    pairs: dict[tuple[str, str], float] = {}
    for (a, b), rho in correlations.items():
        for name in (a, b):
            if name not in variables:
                raise ValueError(f"The correlation between {a} and {b} names {name}, which is not a variable.")
        if a == b:
            raise ValueError(f"A correlation needs two different variables, but {a} is named twice.")
        if not -1 <= rho <= 1:
            raise ValueError(f"The correlation between {a} and {b} must lie between -1 and 1, not {rho:g}.")
        if pairs.setdefault((min(a, b), max(a, b)), rho) != rho:
            raise ValueError(f"The correlation between {a} and {b} is given twice, with different values.")
    return {pair: pairs[pair] for pair in sorted(pairs) if all(isinstance(variables[n], Distribution) for n in pair)}


def _impossible(names: Collection[str]) -> ValueError:
    return ValueError(
        f"The correlations between {', '.join(sorted(names))} are impossible together: their matrix is not positive "
        "semi-definite. Pairs that are not given count as uncorrelated; give those too, or weaken the others."
    )


def _leaders(pairs: Correlations) -> dict[str, tuple[str, float]]:
    """Fully dependent variables share one normal variable: for each name, whose it is and with which sign."""
    leaders = {name: (name, 1.0) for pair in pairs for name in pair}
    for (a, b), rho in pairs.items():
        (kept, sign_a), (joined, sign_b) = leaders[a], leaders[b]
        if abs(rho) == 1 and kept != joined:
            for name, (leader, sign) in leaders.items():
                if leader == joined:
                    leaders[name] = (kept, sign * sign_a * sign_b * rho)
    return leaders


def mixing_matrix(names: Sequence[str], variables: Variables, correlations: Correlations) -> Floats | None:
    """L, as (parameter sets, names, dimensions), such that z = L u has the right correlations; None if independent.

    L is the symmetric root, which unlike Cholesky's does not depend on the order of the variables.
    """
    pairs = _checked_pairs(variables, correlations)
    leaders = _leaders(pairs)
    between: dict[tuple[str, str], list[tuple[float, Floats]]] = {}
    for (a, b), rho in pairs.items():
        (first, sign_a), (second, sign_b) = leaders[a], leaders[b]
        if first == second:
            if rho != sign_a * sign_b:
                raise _impossible([name for name in leaders if leaders[name][0] == first])
            continue
        try:
            r = normal_correlation(variables[a], variables[b], rho)
        except ValueError as error:
            raise ValueError(f"The correlation {rho:g} between {a} and {b} is impossible: {error}.") from None
        key = (min(first, second), max(first, second))
        between.setdefault(key, []).append((sign_a * sign_b * rho, sign_a * sign_b * r))
    if not pairs:
        return None

    own = {name: leaders.get(name, (name, 1.0)) for name in names}
    used = list(dict.fromkeys(leader for leader, _ in own.values()))
    everyone = list(dict.fromkeys([*used, *(leader for leader, _ in leaders.values())]))
    sets = max((len(r) for given in between.values() for _, r in given), default=1)
    matrix = np.tile(np.eye(len(everyone)), (sets, 1, 1))
    for (first, second), given in between.items():
        if np.ptp([rho for rho, _ in given]) > 0.05:
            raise _impossible([name for name in leaders if leaders[name][0] in (first, second)])
        i, j = everyone.index(first), everyone.index(second)
        matrix[:, i, j] = matrix[:, j, i] = sum(r for _, r in given) / len(given)
    values, vectors = np.linalg.eigh(matrix)
    if values.min() < -1e-9:
        culprits = {everyone[i] for i in np.flatnonzero(np.abs(vectors[values[:, 0].argmin(), :, 0]) > 1e-6)}
        raise _impossible([name for name in leaders if leaders[name][0] in culprits])

    matrix = matrix[:, : len(used), : len(used)]
    if len(used) == len(names) and (matrix == np.eye(len(used))).all():
        return None
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(np.maximum(values, 0))[:, np.newaxis, :]) @ vectors.swapaxes(1, 2)
    return np.stack([sign * root[:, used.index(leader)] for leader, sign in own.values()], axis=1)


def check_correlations(variables: Variables, correlations: Correlations) -> None:
    """Raise a ValueError that names the cause if these variables cannot have these correlations."""
    mixing_matrix([], variables, correlations)
