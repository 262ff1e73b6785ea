"""The example, with weaker bars and for ten years, against plain Monte Carlo of its properties and loads."""

import numpy as np
import pytest
from scipy import stats

from shm.assessment import assess
from shm.examples import example_text
from shm.mechanics.frames import ConcreteSection, LoadCase, Member, NodeLoad
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.outputs import factors
from shm.mechanics.frames.programs import Mechanisms
from shm.structure import load_structure
from tests.support.pulses import history

LIVES, YEARS = 12_000, 10
WIND, SNOW = (384e3, 115.2e3), (432e3, 129.6e3)


@pytest.fixture(scope="module")
def beta():
    text = example_text("shakedown-frame").replace("mean = 592", "mean = 450").replace("50 years", f"{YEARS} years")
    return assess(load_structure(text)).limit_states["shakedown"].beta


def frames(rng):
    nodes = {"A": (0, 0), "B": (0, 6e3), "C": (4e3, 6e3), "D": (8e3, 6e3), "E": (12e3, 6e3), "F": (12e3, 0)}
    apart = np.linalg.norm(np.array([*nodes.values()])[:, np.newaxis] - [*nodes.values()], axis=2)

    def field(mean, std, a=0.06, lognormal=False):
        rho, square = np.exp(-a * apart / 1000), (std / mean) ** 2
        if lognormal:
            logs = rng.multivariate_normal(np.full(6, -np.log1p(square) / 2), np.log1p(rho * square), LIVES)
            return dict(zip(nodes, mean * np.exp(logs.T), strict=True))
        return dict(zip(nodes, rng.multivariate_normal(np.full(6, mean), std**2 * rho, LIVES).T, strict=True))

    shared = {
        "width": field(500, 7),
        "concrete_strength": field(38, 5.266, lognormal=True),
        "concrete_modulus": field(32e3, 9600, lognormal=True),
        "steel_strength": field(450, 59.2, 0.03, True),
        "steel_modulus": field(2e5, 3e4, 0.03, True),
        "bottom_area": field(5000, 150),
        "bottom_offset": field(70, 5),
        "top_offset": field(70, 5),
    }
    column = shared | {"height": field(950, 9.7), "top_area": field(5000, 150)}
    beam = shared | {"height": field(700, 8.2), "top_area": field(3000, 90)}
    members = {
        names: Member(names, [ConcreteSection(**{key: at[name] for key, at in kind.items()}) for name in names])
        for names, kind in (("AB", column), ("BCDE", beam), ("EF", column))
    }
    corner, span = field(53125, 2656), field(35e3, 1750)
    cases = {
        "dead": LoadCase([NodeLoad(name, down=(corner if name in "BE" else span)[name]) for name in "BCDE"], True),
        "wind": LoadCase([NodeLoad("B", right=0.0)]),
        "snow": LoadCase([NodeLoad(name, down=0.0) for name in "CD"]),
    }
    return FrameModel(nodes, members, {"A": "fixed", "F": "fixed"}, cases)


def sampled_beta(life, wind, snow, rng):
    """The worst load of each life in seven directions spans its load domain."""
    model, states = frames(rng), []
    for angle in np.linspace(0, np.pi / 2, 7):
        effect, worst, chosen = np.cos(angle) * wind + np.sin(angle) * snow, np.zeros(LIVES), np.zeros(LIVES, int)
        np.maximum.at(worst, life, effect)
        chosen[life[effect == worst[life]]] = np.flatnonzero(effect == worst[life])
        states += [wind[chosen], snow[chosen] / 2, snow[chosen] / 2]
    values = np.column_stack([*(entry.value for entry in model.entries[: model.first_variable]), *states])
    return stats.norm.isf((factors(model.through([(True, True)] * 7), values, "shakedown", Mechanisms()) < 1).mean())


def test_beta_is_that_of_the_papers_three_poisson_processes(beta):
    rng = np.random.default_rng(0)
    kind = np.repeat([0, 1, 2], rng.poisson(np.array([5, 1, 0.525]) * YEARS * LIVES))
    wind, snow = (np.maximum(rng.normal(*load, len(kind)), 0) * (kind != off) for load, off in ((WIND, 1), (SNOW, 0)))
    sampled = sampled_beta(rng.integers(LIVES, size=len(kind)), wind, snow, rng)
    # Three standard errors of the sampled beta.
    assert beta == pytest.approx(sampled, abs=0.063)


def test_beta_is_on_the_safe_side_of_every_pulse_by_no_more_than_the_double_count(beta):
    """The coincidence model counts a pulse of snow alone, and again with the wind: 1.525 times in all."""
    rng = np.random.default_rng(0)
    loads = [(5, 0.005, lambda n: rng.normal(*WIND, n)), (1, 0.1, lambda n: rng.normal(*SNOW, n))]
    times, (wind, snow) = history(loads, YEARS * LIVES, rng)
    simulated = sampled_beta((times // YEARS).astype(int), wind, snow, rng)
    assert 1 < stats.norm.sf(beta) / stats.norm.sf(simulated) < 1.525
