"""Beta of failing in any year so far. The years are a series system, joined by what does not vary in time."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from shm.reliability import Normal
from shm.reliability.nataf import mixing_matrix
from shm.reliability.tails import Floats

_SAMPLES = 4096


def correlation_of_years(
    alphas: Sequence[Mapping[str, float]], lasting: Collection[str], correlations: Mapping[tuple[str, str], float]
) -> Floats:
    """Of the years' linearised margins, which share the `lasting` variables and nothing else."""
    names = sorted({name for alpha in alphas for name in alpha})
    # As the engine reads them: fully dependent variables share their correlations, also those that are not listed.
    standard = dict.fromkeys([*names, *(name for pair in correlations for name in pair)], Normal(0.0, 1.0))
    mixing = mixing_matrix(names, standard, correlations) if names else None
    within = np.eye(len(names)) if mixing is None else mixing[0] @ mixing[0].T
    a = np.array([[alpha.get(name, 0.0) for name in names] for alpha in alphas]).reshape(len(alphas), len(names))
    a /= np.sqrt(np.maximum(np.einsum("ki,ij,kj->k", a, within, a), 1e-12))[:, np.newaxis]
    shared = [i for i, name in enumerate(names) if name in lasting]
    seen = a @ within[:, shared]
    between = seen @ np.linalg.pinv(within[np.ix_(shared, shared)], 1e-10, hermitian=True) @ seen.T
    np.fill_diagonal(between, 1.0)
    return np.clip(between, -1, 1)


def cumulative_betas(betas: Sequence[float], correlation: Floats) -> list[float]:
    """Each year adds its own probability, times the chance that no earlier year failed if it does."""
    beta, rng = np.array(betas, float), np.random.default_rng(0)
    values, axes = np.linalg.eigh(correlation)
    margins = (axes * np.sqrt(np.maximum(values, 0))) @ rng.standard_normal((len(beta), _SAMPLES))
    strata = np.log((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    log_p, total, result = log_ndtr(-beta), -np.inf, []
    for year in range(len(beta)):
        failing = ndtri_exp(log_p[year] + strata)
        earlier = margins[:year] + np.outer(correlation[:year, year], failing - margins[year])
        first = float((earlier > -beta[:year, np.newaxis]).all(axis=0).mean())
        if first:
            total = np.logaddexp(total, log_p[year] + np.log(first))
        total = min(max(total, log_p[year]), -1e-15)
        result.append(min(-float(ndtri_exp(total)), float(beta[: year + 1].min())))
    return result
