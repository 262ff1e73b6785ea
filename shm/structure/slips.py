"""Slips that leave a structure file valid and its beta too high. The loader warns of each, and results repeat it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shm.expressions.units import UnitError, conversion
from shm.structure.formulas import AGE
from shm.structure.limit_states import LimitState
from shm.structure.model import Structure
from shm.structure.problems import Slip
from shm.structure.specimen_priors import unconverted_in
from shm.structure.variables import Variable
from shm.times import YEAR, now

# A std in this range may be meant as a cov, if as a std it gives a cov that no load or strength has.
_LIKE_A_COV = (0.01, 1.0)
_LEAST_COV = 0.005
# From its median to beyond any design point, as standard normal values.
_RISING_LOAD = np.array([0.0, 2.0, 4.0, 6.0])


def find_slips(structure: Structure, written: Mapping[str, Any]) -> tuple[Slip, ...]:
    """All slips of a structure. `written` holds the tables of its variables as the file has them."""
    slips = [slip for name, one in structure.variables.items() for slip in _std_for_cov(one, written[name].get("std"))]
    for state in structure.limit_states.values():
        slips += [*_helping_loads(structure, state), *_no_period(structure, state), *_specimens(structure, state)]
    return tuple(slips)


def load_direction(variable: Variable) -> int:
    """1 for a load that is a maximum, -1 for one that is a minimum, and 0 for what is not known to be a load."""
    if variable.period is None:
        return int(variable.family in ("gumbel", "gev"))
    if variable.traffic is not None:
        return -1 if variable.traffic.load.minima else 1
    return -1 if variable.monitor is not None and variable.monitor.direction == "below" else 1


def helping_load_message(name: str) -> str:
    return (
        f"{name} is the extreme of a load, yet g rises as it grows more extreme, so beta cannot be trusted. "
        "Check its sign in g: failure is g <= 0, as in resistance - load."
    )


def _std_for_cov(variable: Variable, std: object) -> Iterator[Slip]:
    """A std that is written with its unit is meant as it stands."""
    if not isinstance(std, float) or not _LIKE_A_COV[0] <= std < _LIKE_A_COV[1]:
        return
    mean = (variable.pulses.process.intensity if variable.pulses else variable.distribution).mean
    if std >= _LEAST_COV * abs(mean) or _is_a_tolerance(std, variable.unit):
        return
    meant = f'std = "{std:g} {variable.unit}"' if variable.unit else f"cov = {std / abs(mean):.2g}"
    message = (
        f"{variable.name} has std = {std:g} on a mean of {mean:.5g}, which leaves it almost no scatter, so beta may be "
        f"far too high. For {100 * std:g} %, write cov = {std:g}. If it is right, write {meant}."
    )
    yield Slip(message, ("variables", variable.name, "std"), variable=variable.name)


def _is_a_tolerance(std: float, unit: str) -> bool:
    """A span of 32 m may well be known to 0.02 m."""
    try:
        return std * conversion(unit, "mm")[0] >= 1
    except UnitError:
        return False


def _helping_loads(structure: Structure, state: LimitState) -> Iterator[Slip]:
    """A load may relieve one mode of a system, as long as it loads another."""
    g, used = state.g, {name: one for name, one in structure.variables.items() if name in state.g.names}
    loads = [name for name, one in used.items() if load_direction(one)]
    # A file must load at once. For these, the result tells from its alphas.
    slow = any(one.traffic for one in used.values()) or any(callee.costly or callee.kinked for callee in g.callees)
    if not loads or slow:
        return
    medians = {name: one.distribution.from_standard(0.0) for name, one in used.items()}
    medians[AGE] = np.array(structure.age_at(now()) or 0.0)
    if g.fault(medians):
        return
    # In each row, one load grows and all else stays at its median.
    values = medians | {name: np.full((len(loads), len(_RISING_LOAD)), medians[name]) for name in loads}
    for row, name in enumerate(loads):
        values[name][row] = used[name].distribution.from_standard(load_direction(used[name]) * _RISING_LOAD)
    _, parts = g.system() or (None, ())
    modes = [mode for mode in parts if mode.names & set(loads)] or [g]
    with np.errstate(invalid="ignore"):
        rises = np.hstack([np.diff(mode.evaluate(values)) for mode in modes])
    for index in np.flatnonzero((rises >= 0).all(axis=1) & (rises > 0).any(axis=1)):
        yield Slip(helping_load_message(loads[index]), ("limit_states", state.name, "g"), limit_state=state.name)


def _no_period(structure: Structure, state: LimitState) -> Iterator[Slip]:
    """Without a load that has a period, a long reference period is of use only where the structure ages."""
    if state.reference_period <= YEAR:
        return
    used = [one for name, one in structure.variables.items() if name in state.g.names]
    if maxima := [one.name for one in used if one.period is None and load_direction(one)]:
        finding = f"{' and '.join(maxima)} {'has' if len(maxima) == 1 else 'have'} no `period`"
    elif AGE not in state.g.names and not any(one.period for one in used):
        finding = "no variable of g has a `period`"
    else:
        return
    message = (
        f"The reference period is {state.reference_period / YEAR:g} years, but {finding}. Such a variable is drawn "
        "once for all that time, so beta may be far too high. Give each load that varies the time whose maximum it "
        'is, such as period = "1 year".'
    )
    yield Slip(message, ("limit_states", state.name, "reference_period"), limit_state=state.name)


def _specimens(structure: Structure, state: LimitState) -> Iterator[Slip]:
    replaced = {entry.variable for entry in structure.evidence if entry.mode == "replace"}
    for name in unconverted_in(structure, state):
        if name not in replaced:
            message = (
                f"The prior of {name} is that of cast specimens, and the model takes it unconverted. Concrete in the "
                f'structure is about 15 % weaker. Use prior = "{structure.variables[name].in_situ_prior}".'
            )
            yield Slip(message, ("variables", name, "prior"), name, state.name)
