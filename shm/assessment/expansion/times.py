"""Loads that come and go: g at each of their worst times, alone and together (Müller and Broßmann, 3.3 and 4).

A formula fails if it does so at any of these times. A frame's load factor takes them all as its load domain.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, permutations

import numpy as np

from shm.assessment.expansion.terms import State, Terms, with_frames
from shm.expressions import Expression, parse
from shm.loads.coincidences import CoincidingLoad, worst_direction, worst_few
from shm.loads.pulses import PulseProcess, coincidence
from shm.reliability import Normal
from shm.reliability.tails import Floats
from shm.structure.models.frame_calls import FrameCall

MOST_COINCIDING = 5
_ZERO = parse("0")
# The cosine of the angle within which two parts of g have the same worst coincidences.
_ALIKE = 0.97
Loads = dict[str, Expression]


def too_dense(processes: Mapping[str, PulseProcess]) -> str | None:
    """The rate of coincidences holds for any density. That they are independent does not, if one pulse meets many."""
    for (name, one), (other_name, other) in permutations(processes.items(), 2):
        if (met := one.rate * (one.duration + other.duration)) > 1:
            return (
                f"The pulses of {name} are too dense for the coincidence model: one pulse of {other_name} meets "
                f"{met:.3g} of them. That errs on the safe side, as does taking all maxima as simultaneous."
            )
    return None


def subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return (subset for size in range(len(names) + 1) for subset in combinations(names, size))


def spread_over_times(terms: Terms, processes: Mapping[str, PulseProcess], years: float, simultaneous: bool) -> None:
    """With `simultaneous`, the loads that are on together are all at their maxima."""
    times = _Times(terms, processes, years, simultaneous)
    split = terms.g.system({name for name, one in terms.variables.items() if one.from_standard(-20.0) > 0})
    # A part of g that does not feel a load gains no coincidences from it.
    parts = split[1] if split and split[0] == "min" else (terms.g,)
    modes = dict.fromkeys(mode for part in parts for mode in times.modes(part, labelled=len(parts) == 1))
    named = {f"g{number}": mode for number, mode in enumerate(modes)}
    terms.g = parse(f"min({', '.join(named)})").substitute(named) if len(named) > 1 else named["g0"]


@dataclass
class _Times:
    terms: Terms
    processes: Mapping[str, PulseProcess]
    years: float
    simultaneous: bool
    _drawn: dict[tuple[str, ...], list[tuple[tuple[float, ...], list[Loads]]]] = field(default_factory=dict)

    def modes(self, g: Expression, labelled: bool) -> list[Expression]:
        names, medians = sorted(g.names & self.processes.keys()), self.terms.medians
        off = {name: parse(repr(self.processes[name].base)) for name in names}
        at_rest = medians | {name: self.processes[name].base for name in names}
        states: list[tuple[str, Loads]] = []
        for subset in subsets(names):
            worst = [{name: parse(name) for name in subset}]
            if len(subset) > 1 and not self.simultaneous:
                worst = self._coincidences(subset, g, at_rest)
            label = " with ".join(subset) if len(subset) > 1 else f"{subset[0]} alone" if subset else "no pulse"
            states += [("" if rank or not labelled else label, off | loads) for rank, loads in enumerate(worst)]
        whole = with_frames(g, partial(_under_all, [loads for _, loads in states], off.keys()))
        # In R / W - 1, no load is an infinite margin.
        if names and not g.callees and g.evaluate(at_rest) == np.inf:
            del states[0]
        self.terms.states += [State(label, loads, g.substitute(loads)) for label, loads in states]
        return [_placed(whole, loads) for _, loads in states]

    def _coincidences(self, names: tuple[str, ...], g: Expression, at_rest: Mapping[str, float]) -> list[Loads]:
        processes = [self.processes[name] for name in names]
        count = coincidence(*processes).rate * self.years

        def margin(loads: list[Floats]) -> Floats:
            return g.evaluate({**at_rest, **dict(zip(names, loads, strict=True))})

        direction, drawn = worst_direction(processes, count, margin), self._drawn.setdefault(names, [])
        for other, worst in drawn:
            if np.dot(direction, other) > _ALIKE:
                return worst
        callees = [CoincidingLoad(name, self.processes[name], i, direction, count) for i, name in enumerate(names)]
        standard: list[Expression] = []
        worst = []
        for _ in range(worst_few(count)):
            standard += [parse(self.terms.add(name, Normal(0.0, 1.0))) for name in names]
            worst.append({callee.name: Expression.call(callee, standard) for callee in callees})
        drawn.append((direction, worst))
        return worst


def _held(name: str) -> str:
    return f"{name}__held"


def _under_all(
    states: Sequence[Loads], names: Iterable[str], call: FrameCall, formulas: list[Expression]
) -> Expression:
    """A load factor with every state in its load domain. Its maxima are renamed, so that no single state moves them."""
    model = call.model
    if not isinstance(call.wanted, str):
        return call.taking(formulas)
    renamed = {name: parse(_held(name)) for name in names}
    present, entries = [], formulas[: model.first_variable]
    for loads in states:
        cases = [[formulas[column].substitute(loads) for column in action.columns] for action in model.actions]
        present.append([any(formula != _ZERO for formula in case) for case in cases])
        entries += [
            f.substitute(renamed) for case, there in zip(cases, present[-1], strict=True) if there for f in case
        ]
    return call.taking(entries, model.through(present))


def _placed(whole: Expression, loads: Loads) -> Expression:
    return whole.substitute({**loads, **{_held(name): parse(name) for name in loads}})
