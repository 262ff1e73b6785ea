from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import stats

from shm.web import wording
from shm.web.charts.reliability import distribution_figure
from shm.web.schemas.assessments import VariableResult


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (wording.beta(4.699, 4.7), "4.69"),
        (wording.beta(4.7, 4.7), "4.70"),
        (wording.number(12345.6, "kN"), "12,346 kN"),
        (wording.number(2, "kN*m**2"), "2 kN·m^2"),
        (wording.number(999.97), "1,000"),
        (wording.number(-0.00001234, "mm"), "−1.234 × 10⁻⁵ mm"),
        (wording.prose("Since 2025-01-01T10:00:00.4Z.", "Europe/Berlin"), "Since 1 Jan 2025, 11:00:00 CET."),
        (wording.number(None, "mm"), "–"),
        (wording.odds(stats.norm.sf(4.7)), "1 in 770,000"),
        (wording.odds(stats.norm.sf(3.8)), "1 in 14,000"),
        (wording.when("2025-07-01T10:00:00Z", ZoneInfo("Europe/Berlin")), "1 Jul 2025, 12:00 CEST"),
        (wording.when("2025-07-01T10:00:00Z", "Asia/Dubai"), "1 Jul 2025, 14:00 UTC+04"),
    ],
)
def test_numbers_and_times_read_as_they_should(shown, expected):
    assert shown.replace("\xa0", " ") == expected


@pytest.mark.parametrize("known", [stats.norm(5, 2), stats.gumbel_r(100, 12), stats.lognorm(0.3, scale=30)])
def test_the_density_drawn_from_quantiles_is_within_two_per_cent_of_its_peak(known):
    shape = {"mean": 0, "std": 1, "quantiles": known.ppf(stats.norm.cdf(np.linspace(-3, 3, 13))).tolist()}
    variable = VariableResult(**shape, prior=shape, unit="", basis="prior", period_years=None, fit=None, warnings=[])
    [curve] = distribution_figure("X", variable).series
    assert curve.y == pytest.approx(known.pdf(curve.x), abs=0.02 * max(curve.y))
