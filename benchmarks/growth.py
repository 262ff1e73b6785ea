"""Each path at ten times its usual size. Work that grows in proportion takes ten times as long."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, in_process, ratio_row, timed
from benchmarks.ingest import SENSOR, STEP
from benchmarks.simulated import bridge_strain
from ingest import Message
from shm.assessment import assess
from shm.monitor import Installation
from shm.monitor.alerting import Watcher, actions
from shm.monitor.receiver import Receiver
from shm.monitor.work import catch_up
from shm.structure import load_structure
from shm.times import HOUR, MINUTE, SECOND, now
from tests.support.readings import Bridge

ROUNDS = 5


@contextmanager
def _installation():
    with tempfile.TemporaryDirectory() as directory, Installation(Path(directory)) as installation:
        yield installation


def _readings(structures, sensors):
    """A minute at 100 Hz of every sensor, from its messages to its summaries."""
    start = now() // HOUR * HOUR - HOUR
    values = str(bridge_strain(np.arange(0, MINUTE, STEP)).tolist())
    with _installation() as installation:
        text = "".join(SENSOR.format(number) for number in range(sensors))
        bridges = [Bridge(installation, text, f"b{number}") for number in range(structures)]
        receiver, watcher = Receiver(installation, lambda: None), Watcher(installation)
        starts = iter(range(start, start + HOUR, MINUTE))

        def minute():
            payload = f'{{"t0": {next(starts)}, "dt": {STEP / SECOND}, "v": {values}}}'.encode()
            topics = (f"shm/{bridge.id}/s{sensor}" for bridge in bridges for sensor in range(sensors))
            receiver([Message(topic, payload, now()) for topic in topics])
            for bridge in bridges:
                catch_up(watcher, installation, bridge.id, flush=False)
                bridge.summarise()
            installation.store.trim_journal()

        seconds, _ = timed(minute, ROUNDS)
        last = installation.structure(bridges[-1].id).series[f"s{sensors - 1}"]
        assert len(installation.store.read(last)[0]) == (ROUNDS + 1) * MINUTE // STEP
        return seconds


def _sensors(count):
    return _readings(1, count)


def _structures(count):
    return _readings(count, 10)


def _alerts(count):
    """With so many open: raise one more, do what is due, and list the newest."""
    with _installation() as installation:
        text = '[sensors.s]\nsilent_after = "1 day"\n'
        text += "".join(f'[thresholds.t{number}]\nsignal = "s"\nalarm = 1\n' for number in range(10))
        watcher, names = Watcher(installation), [f"b{number}" for number in range(count // 10)]
        for name in names:
            Bridge(installation, text, name).feed("s", [now()], [2.0])
            catch_up(watcher, installation, name, flush=False)
        quiet = [Bridge(installation, text, f"quiet{number}") for number in range(ROUNDS + 1)]
        waiting = iter(quiet)

        def overload():
            bridge = next(waiting)
            bridge.feed("s", [now()], [2.0])
            watcher.advance(bridge.id)
            watcher.tick(names)
            actions.list_alerts(installation, limit=50)

        seconds, _ = timed(overload, ROUNDS)
        assert actions.count_alerts(installation, kind="threshold") == count + 10 * len(quiet)
        return seconds


def _variables(count):
    """One limit state, in which half the variables resist and half load."""
    half = range(count // 2)
    lines = ['[structure]\nid = "b"\n[variables]']
    lines += [f'R{number} = {{ distribution = "lognormal", mean = 10, cov = 0.15 }}' for number in half]
    load = 10 - 9 / len(half) ** 0.5
    lines += [f'S{number} = {{ distribution = "gumbel", mean = {load}, std = 1 }}' for number in half]
    lines += ["[limit_states.sum]", f'g = "{" + ".join(f"R{number} - S{number}" for number in half)}"']
    structure = load_structure("\n".join(lines))

    def work():
        assert 3 < assess(structure).to_dict()["limit_states"]["sum"]["beta"] < 6

    return timed(work, ROUNDS)[0]


def run() -> list[Row]:
    return [
        ratio_row(work.format(10 * usual, usual), in_process(path, 10 * usual), in_process(path, usual), at_most=most)
        for work, path, usual, most in (
            ("From message to summary, time with {:,} sensors beside {}", _sensors, 20, 12),
            ("The same, with {:,} structures beside {}", _structures, 10, 12),
            ("One more overload, time with {:,} open alerts beside {}", _alerts, 500, 1.5),
            ("An assessment, time with {:,} variables beside {}", _variables, 10, 12),
        )
    ]
