"""A Gumbel fit with the intervals of its return levels, beside pyextremes."""

import numpy as np

from benchmarks.harness import Row, in_process, ratio_row, timed

PERIODS = [2, 10, 50, 100]
MAXIMA = np.random.default_rng(0).gumbel(100, 8, 100)


def _ours():
    from shm.loads import fit_gumbel

    fit = fit_gumbel(MAXIMA)
    levels = [fit.return_level(period, blocks=1) for period in PERIODS]
    return np.array([(level.value, level.lower, level.upper) for level in levels])


def _pyextremes():
    import pandas as pd
    from pyextremes import EVA

    model = EVA.from_extremes(pd.Series(MAXIMA, pd.date_range("2020-01-01", periods=len(MAXIMA))), block_size="1D")
    model.fit_model(distribution="gumbel_r")
    # Its default of 100 bootstrap samples; its documentation uses 1,000.
    return np.transpose(model.get_return_value(PERIODS, return_period_size="1D", alpha=0.95))


def run() -> list[Row]:
    (ours, found), (theirs, expected) = in_process(timed, _ours, 5), in_process(timed, _pyextremes, 5)
    assert np.allclose(found[:, 0], expected[:, 0], rtol=1e-4), (found, expected)
    assert np.allclose(found, expected, rtol=0.05), (found, expected)
    return [ratio_row("Gumbel fit of 100 maxima with intervals, speed beside pyextremes", theirs, ours, at_least=50)]
