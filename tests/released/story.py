"""A user's program: it fills an installation with one of each thing that can be stored. The readings are simulated."""

import json
import shlex
from contextlib import chdir
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from ingest import Message
from shm.cli.app import build_app
from shm.monitor import Installation
from shm.monitor.alerting import Delivery
from shm.monitor.receiver import Receiver
from shm.times import DAY, HOUR, iso, now, parse_time
from tests.support import wait_for
from tests.support.alerting import WebReceiver
from tests.support.sites import configured

FILE = Path(__file__).with_name("bridge.toml")
TIMES = parse_time("2025-02-03") + np.arange(0, 40 * DAY, HOUR)
# Spread evenly over a Gumbel distribution by the golden ratio, so that no random generator has to stay as it is.
DEFLECTIONS = (8 - 1.2 * np.log(-np.log((np.arange(1, len(TIMES) + 1) * (5**0.5 - 1) / 2) % 1))).round(2)
OVERLOAD_AT, LAST_AT, OVERLOAD, LAST = int(TIMES[-1]) + HOUR, int(TIMES[-1]) + 2 * HOUR, 50.0, 9.25

BEFORE_THE_OVERLOAD = """
check bridge.toml
apply bridge.toml
import pinned logger.csv --dry-run
import pinned logger.csv
import pinned mistaken.csv
imports conflicts pinned
imports withdraw pinned 2 --reason Mistaken
imports list pinned
exclusions add pinned --from 2025-02-05 --to 2025-02-06 --reason "Load test"
exclusions add pinned --from 2025-02-08 --to 2025-02-09 --reason Works
exclusions withdraw pinned 2 --reason Postponed
exclusions list pinned
evidence add pinned f_c 35.1 34.2 35.5 --note Cores
evidence add pinned R --value 410 --uncertainty 15
evidence withdraw pinned 2 --reason "Wrong span"
evidence list pinned
apply revised.toml
assess pinned
spectrum pinned stress
factors pinned P --code-value 200
factors pinned stress --spectrum
plan pinned bearing
plan pinned bearing C --uncertainty 2
scenarios pinned
forecast pinned --years 2
specimens cores.csv
priors C25
report pinned --latest --out report.html
apply other.toml
retire other --reason Demolished
reinstate other
retire other --reason Demolished
expire pinned --before 2025-02-04 --yes
"""
AFTER_THE_OVERLOAD = """
rejections list
rejections retry
backtest revised.toml
backtest revised.toml --summary
alerts list --all
alerts comment 1 Seen
alerts shelve 1 --duration "1 h" --reason Works
alerts unshelve 1
alerts ack 1 --reason Inspected
alerts show 1
alerts out-of-service pinned t_deck --reason Repair
alerts out-of-service pinned w_mid --reason Repair
alerts in-service pinned w_mid
alerts outages
channels test oncall
channels list
token create --role gateway --structure pinned --name Logger
token revoke 1
token create --role admin --name Keeper
token list
doctor
"""


def shm(line, data):
    """In this process, which spares each command its imports."""
    arguments = [*shlex.split(line), "--json"]
    done = CliRunner().invoke(build_app(), arguments, env={"SHM_DATA": str(data), "LOGNAME": "owner"})
    assert done.stdout, (line, done.stderr, done.exception)
    return json.loads(done.stdout)


def tell(place):
    """Fill `place`/data. Return the JSON of each command, and of each notification by its topic or as a webhook."""
    data, text, answers = place / "data", FILE.read_text(), {}
    rows = "".join(f"{iso(at)},{value},5\n" for at, value in zip(TIMES.tolist(), DEFLECTIONS, strict=True))
    files = {
        "bridge.toml": text,
        "revised.toml": text.replace("Pinned bridge", "Pinned bridge, Südseite"),
        "other.toml": '[structure]\nid = "other"',
        "logger.csv": f"time,w_mid,t_deck\n{rows}",
        "mistaken.csv": f"time,w_mid,spare\n{iso(int(TIMES[0]))},1,1\nnever,1,1\n2025-01-01T00:00:00Z,1,1\n",
        "cores.csv": "f_c\n35.1\n34.2\n35.5\n35.7\n33.9\n36.0\n",
    }
    for name, content in files.items():
        (place / name).write_text(content)

    def run(lines):
        answers.update({f"shm {line}": shm(line, data) for line in lines.strip().splitlines()})

    with chdir(place), WebReceiver() as hook:
        configured(data, f'[channels.oncall]\nwebhook = "{hook.url}"\nsecret = "for tests"\n')
        run(BEFORE_THE_OVERLOAD)
        with Installation(data) as installation:
            _receive(installation, "shm/pinned/w_mid", {"t": OVERLOAD_AT, "v": OVERLOAD})
            _receive(installation, "shm/pinned/unknown", {"t": OVERLOAD_AT, "v": 1})
            run("assess pinned --method form")
            hook.on_request = lambda body: answers.setdefault("webhook", body)
            delivery = Delivery(installation, lambda topic, body: answers.setdefault(topic, json.loads(body)))
            delivery.start()
            wait_for(lambda: {"webhook", "shm-alerts/pinned"} <= answers.keys(), "the notifications")
            delivery.stop()
            run(AFTER_THE_OVERLOAD)
            # This one is left in the journal.
            _receive(installation, "shm/pinned", {"t": LAST_AT, "values": {"w_mid": LAST}})
        run("backup backup.zip")
        answers["shm restore"] = shm("restore backup.zip", place / "restored")
    return answers


def _receive(installation, topic, payload):
    Receiver(installation, lambda: None)([Message(topic, json.dumps(payload).encode(), now())])
