"""Losses against the Eurocode formulas of structuralcodes and by hand, and corrosion."""

import math

import pytest
from structuralcodes.codes import ec2_2004 as ec2

from shm.mechanics.ageing import Corrosion, Losses


@pytest.mark.parametrize(
    ("f_cm", "size", "humidity", "cement"), [(33, 150, 50, "N"), (53, 400, 80, "R"), (43, 900, 70, "S")]
)
@pytest.mark.parametrize("days", [100, 10_000])
def test_creep_and_shrinkage(f_cm, size, humidity, cement, days):
    losses = Losses(days, f_cm, size, 1200, 1860, 8, humidity / 100, stressed_at=14, cured_until=3, cement=cement)
    in_air = ec2.phi_RH(size, f_cm, humidity, ec2.alpha_1(f_cm), ec2.alpha_2(f_cm))
    notional = ec2.phi_0(in_air, ec2.beta_fcm(f_cm), ec2.beta_t0(ec2.t0_adj(14, ec2.alpha_cement(cement))))
    growth = ec2.beta_c(14, days, ec2.beta_H(size, f_cm, humidity, ec2.alpha_3(f_cm)))
    assert losses.creep() == pytest.approx(ec2.phi(notional, growth))

    def shrunk(t):
        basic = ec2.eps_cd_0(ec2.alpha_ds1(cement), ec2.alpha_ds2(cement), f_cm, ec2.beta_RH(humidity))
        drying = ec2.eps_cd(ec2.beta_ds(t, 3, size), ec2.k_h(size), basic)
        return drying + ec2.eps_ca(ec2.beta_as(t), ec2.eps_ca_inf(f_cm - 8))

    assert losses.shrinkage() == pytest.approx(shrunk(days) - shrunk(14))


def test_relaxation_and_the_whole_loss_by_hand():
    losses = Losses(28 + 500_000 / 24, 48, 300, 1302, 1860, 8, restraint=0.02)
    relaxation = 1302 * 0.66 * 2.5 * math.exp(9.1 * 0.7) * 500 ** (0.75 * 0.3) * 1e-5
    n, creep = 195_000 / ec2.Ecm(48), losses.creep()
    loss = (losses.shrinkage() * 195_000 + 0.8 * relaxation + n * creep * 8) / (1 + n * 0.02 * (1 + 0.8 * creep))
    assert (losses.relaxation(), losses.loss()) == pytest.approx((relaxation, loss))


def test_nothing_is_lost_before_stressing():
    assert Losses(10, 48, 300, 1302, 1860, 8).remaining() == 1


@pytest.mark.parametrize(("days", "left"), [(50, 1.0), (1100, 0.81), (1e6, 0.0)])
def test_corrosion_takes_its_depth_all_round(days, left):
    assert Corrosion(days, diameter=20, rate=0.001, start=100).remaining() == pytest.approx(left)
