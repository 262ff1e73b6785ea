"""Data directories on each kind of store, and a stream of readings of which every one is accounted for."""

import threading

import numpy as np

from shm.monitor import Installation
from shm.monitor.alerting import actions
from shm.store.tables import assessments
from shm.times import SECOND, now
from tests.support.servers import Publisher
from tests.support.waiting import wait_for


def configured(directory, more="", **settings):
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "shm.toml").write_text("".join(f'{key} = "{value}"\n' for key, value in settings.items()) + more)
    return directory


def site(directory, more="", **settings):
    return Installation(configured(directory, more, **settings))


def stored(installation, structure="b", sensor="s"):
    return installation.store.read(installation.structure(structure).series[sensor])


def alerts_of(installation, **filters):
    return actions.list_alerts(installation, everything=True, **filters)[::-1]


def latest(installation, structure="b"):
    with installation.store.state.read() as connection:
        return assessments.result(connection, structure)


class Stream:
    """A gateway that sends ten readings of `s` for each structure, twenty times a second. Each has its own value."""

    PER_MESSAGE = 10
    STEP = SECOND // 200
    OVERLOAD = 5000.0

    def __init__(self, port, structures=("b",)):
        self._gateway, self._structures = Publisher(port), structures
        self._origin = now() // SECOND * SECOND
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._overloads = 0
        self.values = []

    def __enter__(self):
        self._gateway.__enter__()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.end()
        self._gateway.__exit__()

    @property
    def times(self):
        return self._origin + np.arange(len(self.values)) * self.STEP

    def overload(self):
        """One reading of the next message is far too high."""
        self._overloads += 1

    def flow(self, readings=100):
        goal = len(self.values) + readings
        wait_for(lambda: len(self.values) >= goal, "the gateway to send")

    def end(self):
        self._stopping.set()
        self._thread.join()

    def has_arrived(self, installation, structure="b"):
        """Wait for all that was sent until now."""
        last = self.times[-1]
        wait_for(lambda: last in stored(installation, structure)[0], "the readings to arrive")

    def account(self, installation, structure="b", may_lack=range(0)):
        """Each reading is stored once, with its own value, unless its number is in `may_lack`."""
        self.end()
        needed = np.delete(self.times, may_lack)
        wait_for(lambda: np.isin(needed, stored(installation, structure)[0]).all(), "every reading")
        times, values = stored(installation, structure)
        assert np.isin(times, self.times).all()
        assert (np.diff(times) > 0).all()
        np.testing.assert_array_equal(values, np.array(self.values)[(times - self._origin) // self.STEP])

    def _send(self):
        overloads = 0
        # Bounded, should a test hang.
        for _ in range(20 * 600):
            if self._stopping.wait(0.05):
                return
            first = len(self.values)
            values = [round(100 + 5 * np.sin(n / 7) + n / 1e5, 5) for n in range(first, first + self.PER_MESSAGE)]
            if overloads < self._overloads:
                overloads, values[3] = overloads + 1, self.OVERLOAD
            message = {"t0": self._origin + first * self.STEP, "dt": self.STEP / SECOND, "v": values}
            for structure in self._structures:
                self._gateway.send(f"shm/{structure}/s", message)
            self.values += values
