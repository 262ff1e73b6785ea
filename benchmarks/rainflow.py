"""Rainflow counting of ten million samples, beside pyLife's four-point counter."""

import numpy as np

from benchmarks.harness import Row, in_process, ratio_row, timed
from benchmarks.simulated import bridge_strain

SAMPLES = 10_000_000
ROUNDS = 5


def _signal(kind):
    return (
        bridge_strain(np.arange(SAMPLES) * 10_000)
        if kind == "bridge"
        else np.random.default_rng(0).normal(size=SAMPLES)
    )


def _ours(values):
    from shm.signals import rainflow

    cycles = rainflow(values)
    return cycles.ranges, cycles.counts


def _pylife(values):
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    detector = FourPointDetector(recorder=LoopValueRecorder()).process(values)
    closed = np.abs(detector.recorder.values_from - detector.recorder.values_to)
    halves = np.abs(np.diff(detector.residuals))
    return np.concatenate([closed, halves]), np.concatenate([np.ones(len(closed)), np.full(len(halves), 0.5)])


def _counted(count, kind):
    values = _signal(kind)
    seconds, (ranges, counts) = timed(lambda: count(values), ROUNDS, warm_up=lambda: count(values[:100_000]))
    return seconds, float(counts @ ranges**3)


def run() -> list[Row]:
    rows = []
    for kind, work, least in (("bridge", "a bridge-like signal", 2), ("noise", "white noise", None)):
        (ours, found), (theirs, expected) = in_process(_counted, _ours, kind), in_process(_counted, _pylife, kind)
        assert np.isclose(found, expected, rtol=1e-9), (found, expected)
        rows.append(ratio_row(f"Rainflow of {work}, speed beside pyLife", theirs, ours, at_least=least))
    return rows
