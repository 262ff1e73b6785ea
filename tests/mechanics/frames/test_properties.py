"""What holds for any frame."""

from dataclasses import replace

import numpy as np
import pytest

from shm.mechanics.frames import Frame
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.outputs import factors, factors_and_gradients
from shm.mechanics.frames.programs import Mechanisms
from shm.mechanics.frames.samples import FACTORS
from tests.mechanics.frames.reference import random_frame, reference_factors, rescaled


def all_factors(*arguments):
    frame = Frame(*arguments)
    return {kind: frame.factor(kind) for kind in FACTORS}


def model_and_values(*arguments):
    model = FrameModel(*arguments)
    return model, np.column_stack([entry.value for entry in model.entries])


@pytest.mark.parametrize("seed", range(20))
def test_the_factors_are_those_of_an_independent_program(seed):
    arguments = random_frame(seed)
    assert all_factors(*arguments) == pytest.approx(reference_factors(*arguments), rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_elastic_is_at_most_shakedown_which_is_at_most_collapse(seed):
    elastic, shakedown, collapse = all_factors(*random_frame(seed, 100)).values()
    assert (elastic <= shakedown * (1 + 1e-7)).all()
    assert (shakedown <= collapse * (1 + 1e-7)).all()
    assert (elastic < 0.99 * collapse).any()


@pytest.mark.parametrize("seed", range(12))
def test_no_factor_depends_on_units_or_numbering(seed):
    nodes, members, supports, cases = arguments = random_frame(seed)
    rng, expected = np.random.default_rng(seed), pytest.approx(all_factors(*arguments), rel=1e-7)
    assert all_factors(*rescaled(*arguments, *10 ** rng.uniform(-4, 6, 2))) == expected

    def shuffled(entries):
        return {name: entries[name] for name in rng.permutation(list(entries)).tolist()}

    def reversed_member(one):
        turned = replace(
            one.section, plastic_moment=one.section.hogging_moment, hogging_moment=one.section.plastic_moment
        )
        return replace(one, nodes=one.nodes[::-1], section=turned)

    members = {name: reversed_member(one) if rng.random() < 0.5 else one for name, one in members.items()}
    assert all_factors(*map(shuffled, (nodes, members, supports, cases))) == expected


@pytest.mark.parametrize("seed", range(6))
def test_reused_mechanisms_give_what_highs_gives_for_each_sample(seed):
    model, values = model_and_values(*random_frame(seed, 400))
    mechanisms = Mechanisms()
    reused = factors(model, values, "shakedown", mechanisms)
    alone = [factors(model, values[i : i + 1], "shakedown", Mechanisms())[0] for i in range(0, 400, 20)]
    assert reused[::20] == pytest.approx(alone, rel=1e-7)
    assert mechanisms.by_highs <= 4


@pytest.mark.parametrize("kind", FACTORS)
@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_from_the_duals_is_that_by_differences(seed, kind):
    model, values = model_and_values(*random_frame(seed))
    # Apart at each place, or two members that meet could tie.
    values = values * np.random.default_rng(seed).uniform(0.9, 1.1, values.shape)
    gradient = factors_and_gradients(model, values, kind, Mechanisms())[1][0]
    above, below = (factors(model, values + np.diag(step * values[0]), kind, Mechanisms()) for step in (1e-5, -1e-5))
    assert np.abs(gradient).max() > 0
    assert gradient * values[0] == pytest.approx((above - below) / 2e-5, abs=2e-5)
