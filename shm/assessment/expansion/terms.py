"""A limit state while it is expanded, and the way from its result back to the variables of the file."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shm.expressions import Expression
from shm.expressions.steps import Builder, leading_to
from shm.reliability import Distribution, Reliability
from shm.reliability.branches import by_name
from shm.reliability.sensitivity import Deferred
from shm.structure.models.frame_calls import FrameCall


@dataclass(frozen=True)
class State:
    """The pulse loads at one of their worst times, and the part of g that is checked then."""

    label: str
    loads: Mapping[str, Expression]
    g: Expression


@dataclass
class Terms:
    g: Expression
    variables: dict[str, Distribution]
    correlations: dict[tuple[str, str], float]
    stands_for: dict[str, str] = field(default_factory=dict)
    """For each variable that was added, the one of the file."""
    states: list[State] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, name: str, distribution: Distribution) -> str:
        """One more variable that stands for `name`."""
        new = f"{name}__{len(self.stands_for)}"
        self.variables[new], self.stands_for[new] = distribution, name
        return new

    @property
    def medians(self) -> dict[str, float]:
        return {name: float(variable.from_standard(0.0)) for name, variable in self.variables.items()}

    def folded(self, result: Reliability) -> Reliability:
        groups: dict[str, list[str]] = {}
        for name in result.alpha:
            groups.setdefault(self.stands_for.get(name, name), []).append(name)
        alpha = {name: self._weight(own, result.alpha) for name, own in groups.items()}
        length = math.hypot(*alpha.values()) or 1.0
        point = {
            name: result.design_point[max(own, key=lambda one: abs(result.alpha[one]))]
            for name, own in groups.items()
            if result.design_point
        }
        if self.states and point:
            point |= self._worst_loads(self.medians | result.design_point, point)
        timed = {name for state in self.states for name in state.loads if len(groups.get(name, ())) > 1}
        return replace(
            result,
            alpha={name: value / length for name, value in alpha.items()},
            design_point=point,
            modes={name: self.folded(mode) for name, mode in self._labelled(result.modes).items()},
            partial_factors=Deferred(
                lambda: {name: one for name, one in result.partial_factors.items() if groups.get(name) == [name]}
            ),
            sensitivities=Deferred(lambda: _summed(result.sensitivities, groups, timed)),
        )

    def _labelled(self, modes: Mapping[str, Reliability]) -> Mapping[str, Reliability]:
        """The worst time of each combination of loads, by its name. The other times mean nothing to a reader."""
        if not (modes and any(state.loads for state in self.states)):
            return modes
        labels: dict[object, str] = {state.g: state.label for state in self.states if state.label}
        named = by_name((self.g.system() or ("min", ()))[1])
        return {labels[g]: modes[text] for text, g in named.items() if g in labels and text in modes}

    def _weight(self, names: Sequence[str], alpha: Mapping[str, float]) -> float:
        """The standard deviation that these variables give g together, with the sign of their sum."""
        own = {name: alpha[name] for name in names}
        shared = sum(rho * own[a] * own[b] for (a, b), rho in self.correlations.items() if a in own and b in own)
        return math.copysign(math.sqrt(max(sum(a * a for a in own.values()) + 2 * shared, 0.0)), sum(own.values()))

    def _worst_loads(self, values: Mapping[str, float], point: Mapping[str, float]) -> dict[str, float]:
        """Each load in the state that is the worst one for the parts of g that have it."""
        loads: dict[str, float] = {}
        usable = [state for state in self.states if state.g.names <= {*point, *self.stands_for} | state.loads.keys()]
        margins = [np.nan_to_num(float(state.g.evaluate(values)), nan=np.inf) for state in usable]
        for index in np.argsort(margins, kind="stable"):
            loads = {name: float(load.evaluate(values)) for name, load in usable[index].loads.items()} | loads
        return {name: value for name, value in loads.items() if name in point}


def _summed(
    slopes: Mapping[str, dict[str, float]], groups: Mapping[str, Sequence[str]], left_out: set[str]
) -> dict[str, dict[str, float]]:
    """A mean or a standard deviation changes at every place at once."""
    return {
        name: {key: sum(slopes[one][key] for one in own) for key in ("mean", "std")}
        for name, own in groups.items()
        if name not in left_out and all(one in slopes for one in own)
    }


def frame_calls(g: Expression) -> Iterator[tuple[int, FrameCall]]:
    return ((place, step.callee) for place, step in enumerate(g.steps) if isinstance(step.callee, FrameCall))


def with_frames(g: Expression, change: Callable[[FrameCall, list[Expression]], Expression]) -> Expression:
    """With each call of a frame exchanged. `change` is given the formula of each of the frame's entries."""
    builder, moved = Builder(), list[int]()
    for step in g.steps:
        args = [moved[arg] for arg in step.args]
        if isinstance(step.callee, FrameCall):
            formulas = [Expression(leading_to(builder.steps, arg)) for arg in args]
            changed = change(step.callee, [formulas[source] for source in step.callee.sources])
            moved.append(builder.include(changed.steps)[-1])
        elif args:
            moved.append(builder.call(step.callee, *args) if step.callee else builder.apply(step.op, *args))
        else:
            moved.append(builder.include([step])[-1])
    return Expression(leading_to(builder.steps, moved[-1]))
