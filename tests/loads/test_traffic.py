import numpy as np
import pytest

from shm.loads.influence import InfluenceLine
from shm.loads.traffic import Lane, Traffic
from shm.loads.vehicles import Flow, Population, draw_axles, road_mix
from shm.times import DAY, HOUR, MINUTE, SECOND, parse_time

START = parse_time("2025-03-01")
TANDEM = (Population(1, 200, 0, (4.0,), (1, 3)),)
TWO_SPANS = InfluenceLine((0, 6, 10, 20, 28, 40), (0, 2, 4, 0, -1, 0))
BUSY = Traffic((Lane(TWO_SPANS, Flow(12_000)), Lane(TWO_SPANS.reversed().scaled(0.6))), jams_per_day=3, seed=4)


def largest(line, flow, **options):
    return Traffic((Lane(line, flow),), **options).maxima(START, START + DAY)[0]


@pytest.mark.parametrize(
    ("line", "static"),
    [(InfluenceLine.midspan_moment(10), 150 * 2.5 + 50 * 0.5), (InfluenceLine.support_reaction(10), 150 + 50 * 0.6),
     (InfluenceLine.support_reaction(10).reversed(), 150)],
    ids=["moment", "reaction", "far reaction"],
)  # fmt: skip
def test_a_lone_vehicle_gives_the_hand_calculation_times_the_dynamic_factor(line, static):
    assert largest(line, Flow(50, TANDEM, dynamic_factor=1.2)) == pytest.approx(1.2 * static)


def test_the_deflection_line_is_that_of_beam_theory():
    span, rigidity, x = 20, 4e6, np.linspace(0, 10, 101)
    expected = x * (3 * span**2 - 4 * x**2) / (48 * rigidity)
    line = InfluenceLine.midspan_deflection(span, 48 * rigidity / span**3)
    assert line.at(x) == pytest.approx(expected, abs=0.004 * expected.max())
    assert line.at(span - x) == pytest.approx(line.at(x))


def test_the_mean_effect_is_that_of_the_weight_that_passes():
    flow = Flow(10_000, road_mix(0.2), platoon=0.5)
    weight = sum(population.share * population.mean for population in flow.populations)
    expected = 1.1 * 10_000 / 86_400 * weight * (30**2 / 8) / flow.speed
    effect = Traffic((Lane(InfluenceLine.midspan_moment(30), flow),)).effect(START + np.arange(0, 10 * DAY, SECOND))
    assert effect.mean() == pytest.approx(expected, rel=0.025)


@pytest.mark.parametrize("platoon", [0, 0.6])
def test_platoons_bunch_the_lorries_and_leave_their_share(platoon):
    mix = (Population(0.8, 10, 0), Population(0.2, 300, 0, lorry=True))
    rng = np.random.default_rng(0)
    lorry = np.concatenate([draw_axles(Flow(20_000, mix, platoon=platoon), [], 20, rng).loads for _ in range(5)]) > 100
    leads = 0.2 * (1 - platoon) / (0.8 + 0.2 * (1 - platoon))
    assert lorry.mean() == pytest.approx(0.2, abs=0.01)
    assert lorry[1:][lorry[:-1]].mean() == pytest.approx(platoon + (1 - platoon) * leads, abs=0.015)


def test_a_jam_loads_a_long_span_like_a_uniform_load_without_the_dynamic_factor():
    flow = Flow(1000, TANDEM, dynamic_factor=1.5, jam_gap=4)
    uniform = 200 / (4 + 2 + 4) * 300**2 / 8
    jammed = largest(InfluenceLine.midspan_moment(300), flow, jams_per_day=5)
    assert uniform < jammed < 1.1 * uniform
    assert largest(InfluenceLine.midspan_moment(300), flow) < 0.5 * uniform


def test_no_vehicle_drives_through_another():
    axles = draw_axles(Flow(20_000), [(30_000, 32_000), (86_000, 86_400)], 50, np.random.default_rng(0))
    assert set(axles.speeds) == {2.0, 22.0}
    assert (np.diff(axles.enters) > 0).all() and (np.diff(axles.leaves) > 0).all()
    assert axles.leaves[-1] < 86_400


@pytest.mark.parametrize("traffic", [BUSY, BUSY.scaled(-1)], ids=["maxima", "minima"])
@pytest.mark.parametrize(("interval", "offset"), [(SECOND // 2, 8 * HOUR), (2 * MINUTE, DAY - 7 * MINUTE)])
def test_the_maxima_are_those_of_the_signal_sampled_densely(traffic, interval, offset):
    start, step = START + offset, 1000
    sampled = traffic.effect(np.arange(start, start + 10 * MINUTE, step)).reshape(-1, interval // step).max(axis=1)
    maxima = traffic.maxima(start, start + 10 * MINUTE, interval)
    assert (maxima >= sampled - 1e-6).all()
    assert maxima == pytest.approx(sampled, abs=0.01 * np.abs(sampled).max())


def test_the_maximum_of_a_day_is_the_largest_of_its_parts():
    parts = BUSY.maxima(START, START + 3 * DAY, 10 * SECOND).reshape(3, -1)
    assert BUSY.maxima(START, START + 3 * DAY) == pytest.approx(parts.max(axis=1))


def test_the_signal_is_the_same_in_any_batching_and_differs_with_the_seed():
    times = START + np.arange(0, 3 * DAY, 7 * SECOND)
    whole = BUSY.effect(times)
    assert np.array_equal(np.concatenate([BUSY.effect(part) for part in np.array_split(times[::-1], 7)])[::-1], whole)
    assert not np.allclose(Traffic(BUSY.lanes, 3, seed=5).effect(times), whole)


@pytest.mark.parametrize(
    ("make", "reason"),
    [(lambda: Flow(90_000), "One lane carries"), (lambda: Flow(populations=()), "at least one"),
     (lambda: Population(1, 100, 10, (3,), (1,)), "one share for each axle"), (lambda: road_mix(15), "between 0 and 1"),
     (lambda: InfluenceLine((0, 5, 5), (0, 1, 0)), "must increase"), (lambda: InfluenceLine((0, 5), (0, 0)), "zero"),
     (lambda: Traffic(()), "at least one lane")],
)  # fmt: skip
def test_impossible_traffic_is_refused(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
