"""Pieces of structure files with frames and pulses."""

from shm.assessment import assess
from shm.structure import load_structure

HEAD = '[structure]\nid = "test"\n'


def variable(name, mean, std, unit="", more="", family="normal"):
    return f'[variables.{name}]\ndistribution = "{family}"\nmean = {mean}\nstd = {std}\nunit = "{unit}"\n{more}\n'


def pulses(rate, years, more=""):
    return f'pulses = {{ rate = {rate}, duration = "{years} years"{more} }}'


def limit_state(g, years=1, more=""):
    return f'[limit_states.u]\ng = "{g}"\nreference_period = "{years} years"\n{more}\n'


def result_of(text, **options):
    return assess(load_structure(text), **options).to_dict()["limit_states"]["u"]


# Schnetgöke (2008), table 5.4.
PORTAL = (
    HEAD
    + "".join(variable(f"M{i}", 134.9, 13.49, "kN*m") for i in range(1, 6))
    + variable("H", 50, 15, "kN")
    + variable("V", 40, 12, "kN")
    + """
[models.frame]
kind = "frame"
length_unit = "m"
nodes = { A = [0, 0], B = [0, 5], C = [5, 5], D = [10, 5], E = [10, 0] }
supports = { A = "fixed", E = "fixed" }
members.portal = { nodes = ["A", "B", "C", "D", "E"], section = ["s1", "s2", "s3", "s4", "s5"] }
cases.wind.loads = [{ node = "B", right = "H" }]
cases.traffic.loads = [{ node = "C", down = "V" }]
"""
    + "".join(f'sections.s{i}.plastic_moment = "M{i}"\n' for i in range(1, 6))
)

TWO_SPANS = """
[models.frame]
kind = "frame"
nodes = { A = [0, 0], B = ["5 m", 0], C = ["10 m", 0], D = ["1500 cm", 0], E = ["20 m", 0] }
supports = { A = "pinned", C = "roller", E = ["y"] }
members.beam = { nodes = ["A", "B", "C", "D", "E"], section = "girder" }
sections.girder = { plastic_moment = "M", bending_stiffness = "100 MN*m^2" }
cases.left.loads = [{ node = "B", down = "P" }]
cases.right.loads = [{ node = "D", down = "Q" }]
"""
