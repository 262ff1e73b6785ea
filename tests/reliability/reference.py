"""The public benchmark problems and the worked examples, for tests and benchmarks."""

import json

from shm.reliability import Gumbel, Lognormal, Normal, distribution
from tests.support import shared_file

PORTAL = "min(M2+2*M3+M4-5*V, M1+2*M3+2*M4+M5-5*H-5*V, M1+M2+M4+M5-5*H)"
PORTAL_VARIABLES = {f"M{i}": Normal(134.9, 13.49) for i in range(1, 6)} | {"H": Normal(50, 15), "V": Normal(40, 12)}

BENDING = "th*As*fy*(d-0.59*As*fy/(fc*300))/1e6-MG-MQ"
BENDING_VARIABLES = {
    "th": Lognormal(1, 0.06),
    "As": Normal(2000, 40),
    "fy": Lognormal(560, 30),
    "d": Normal(550, 10),
    "fc": Lognormal(38, 5.7),
    "MG": Normal(160, 16),
    "MQ": Gumbel(140, 35),
}


def public_problems():
    return json.loads(shared_file("reference/reliability-problems.json").read_text())["problems"]


def variables_of(problem):
    return {
        name: distribution(given["distribution"], **{key: given[key] for key in given if key != "distribution"})
        for name, given in problem["variables"].items()
    }
