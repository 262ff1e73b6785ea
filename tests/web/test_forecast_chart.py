from shm.web.charts.reliability import forecast_figure


def test_the_forecast_shows_cumulative_beta_and_ends_once_failure_is_all_but_certain():
    dates = [f"{year}-01-01" for year in range(2030, 2035)]
    figure = forecast_figure("a", dates, [6, 2, -4, -20, -50], 3, [6, 1.9, -4, -20, -50], [3, 2.8, 2.7, 2.6, 2.5])
    lines = {one.name: one.y for one in figure.series}
    assert (lines["β"], lines["Cumulative β"]) == ([6, 2, -4], [6, 1.9, -4])
    assert figure.y.range[0] > -6
