"""A limit state as a function of independent standard normal variables u. Points are the columns of an array."""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np

from shm.expressions import Expression, parse
from shm.reliability.distributions.base import Distribution
from shm.reliability.nataf import Correlations, Variables, mixing_matrix
from shm.reliability.python_function import PythonFunction
from shm.reliability.tails import Floats, floats

LimitState: TypeAlias = str | Expression | Callable[..., Any] | Mapping[str, "LimitState"]

_DIFFERENCE_STEP = 1e-4


class Weakest:
    """A series system of named limit states."""

    def __init__(self, modes: Mapping[str, "Formula"]) -> None:
        if not modes:
            raise ValueError("A system needs at least one limit state.")
        self.modes = dict(modes)
        self.text: str = f"min({', '.join(modes)})"
        self.names: frozenset[str] = frozenset().union(*(mode.names for mode in modes.values()))

    def evaluate(self, values: Mapping[str, Any]) -> Floats:
        return reduce(np.minimum, (mode.evaluate(values) for mode in self.modes.values()))


Formula: TypeAlias = Expression | PythonFunction | Weakest


def formula_of(g: LimitState, variables: Variables, costly: bool = False) -> Formula:
    if isinstance(g, str):
        return parse(g)
    if isinstance(g, Mapping):
        return Weakest({name: formula_of(mode, variables, costly) for name, mode in g.items()})
    if isinstance(g, Expression):
        return g
    if not callable(g):
        raise ValueError(f"g must be an expression, a function or a mapping of names to these, not {g!r}.")
    return PythonFunction(g, variables, costly)


def probes_of(g: Formula) -> int:
    """How often Python functions were evaluated only to see whether they are vectorised."""
    if isinstance(g, Weakest):
        return sum(map(probes_of, g.modes.values()))
    return g.probes if isinstance(g, PythonFunction) else 0


class Problem:
    """g with the variables that it uses, in the order of their names. It counts the evaluations of g."""

    def __init__(self, g: Formula, variables: Variables, correlations: Correlations | None = None) -> None:
        if unknown := sorted(g.names - variables.keys()):
            raise ValueError(f"g uses {', '.join(unknown)}, which the variables do not include.")
        self.g, self.variables, self.correlations = g, variables, correlations
        self.random: dict[str, Distribution] = {}
        self.fixed: dict[str, Floats] = {}
        for name in sorted(g.names):
            if isinstance(variable := variables[name], Distribution):
                self.random[name] = variable
            elif np.asarray(variable).dtype.kind in "fiu" and np.isfinite(variable).all():
                self.fixed[name] = floats(variable)
            else:
                raise ValueError(f"The variable {name} must be a distribution or a finite number, not {variable!r}.")
        self.names = list(self.random)
        self._rows = {name: i for i, name in enumerate(self.names)}
        self.mixing = mixing_matrix(self.names, variables, correlations) if correlations else None
        self.dimension = len(self.names) if self.mixing is None else self.mixing.shape[2]
        self.evaluations = 0

    def of(self, mode: Formula) -> "Problem":
        """One mode alone, with only the variables that it uses."""
        pairs = self.correlations or {}
        # Full dependence passes a correlation on.
        near = mode.names.union(*(pair for pair, rho in pairs.items() if abs(rho) == 1))
        return Problem(mode, self.variables, {pair: rho for pair, rho in pairs.items() if near.issuperset(pair)})

    @cached_property
    def positive(self) -> set[str]:
        """The names whose values are above zero in any case that could count."""
        lowest = self.fixed | self.physical(np.full(len(self.names), -20.0))
        return {name for name, value in lowest.items() if np.all(value > 0)}

    @cached_property
    def calls_model(self) -> bool:
        """Then each point costs far more than the bookkeeping, and methods go on in smaller steps."""
        return isinstance(self.g, Expression) and bool(self.g.callees)

    def parameter_sets(self) -> int:
        shapes = [np.shape(variable.from_standard(0.0)) for variable in self.random.values()]
        shapes += [value.shape for value in self.fixed.values()]
        lengths = {shape for shape in shapes if shape not in ((), (1,))}
        if len(lengths) > 1 or any(len(shape) > 1 for shape in lengths):
            raise ValueError("Parameters that vary must be one-dimensional arrays of the same length.")
        return lengths.pop()[0] if lengths else 1

    def correlated(self, u: Floats) -> Floats:
        """z = L u: one standard normal value for each variable."""
        if self.mixing is None:
            return u
        return self.mixing[0] @ u if len(self.mixing) == 1 else np.einsum("snd,ds->ns", self.mixing, u)

    def independent(self, gradient: Floats) -> Floats:
        """A gradient with respect to z, as one with respect to u."""
        if self.mixing is None:
            return gradient
        return self.mixing[0].T @ gradient if len(self.mixing) == 1 else np.einsum("snd,ns->ds", self.mixing, gradient)

    def by_variable(self, direction: Floats) -> Floats:
        """The inverse of `independent`. Fully dependent variables get equal parts."""
        return direction if self.mixing is None else np.linalg.pinv(self.mixing[0].T, rcond=1e-6) @ direction

    def physical(self, z: Floats, g: Formula | None = None) -> dict[str, Floats]:
        """The values of all random variables, or of those that a branch uses."""
        return {name: self.random[name].from_standard(z[row]) for name, row in self._rows_of(g or self.g).items()}

    def _rows_of(self, g: Formula) -> dict[str, int]:
        return {name: self._rows[name] for name in sorted(g.names) if name in self._rows}

    def point(self, u: Floats) -> dict[str, float]:
        """The values of the variables at one point."""
        return {name: float(x[0]) for name, x in self.physical(self.correlated(u[:, np.newaxis])).items()}

    def value(self, u: Floats, g: Formula | None = None) -> Floats:
        """g, or one of its branches."""
        self.evaluations += u.shape[1]
        return np.broadcast_to((g or self.g).evaluate(self.fixed | self.physical(self.correlated(u), g)), u.shape[1:])

    def value_and_gradient(self, u: Floats, g: Formula | None = None) -> tuple[Floats, Floats]:
        """g (or one of its branches) and its gradient with respect to z."""
        return self.linearised(self.correlated(u), g or self.g)

    def linearised(self, z: Floats, g: Formula) -> tuple[Floats, Floats]:
        if isinstance(g, Weakest):
            values, gradients = map(np.array, zip(*(self.linearised(z, m) for m in g.modes.values()), strict=True))
            return values.min(axis=0), gradients[values.argmin(axis=0), :, np.arange(z.shape[1])].T
        if isinstance(g, PythonFunction):
            return self._by_differences(z, g)
        self.evaluations += z.shape[1]
        x = self.physical(z, g)
        value, partials = g.value_and_gradient(self.fixed | x, x)
        gradient = np.zeros_like(z)
        for name, partial in zip(x, partials, strict=True):
            i = self._rows[name]
            gradient[i] = partial * self.random[name].slope(z[i], x[name])
        return np.broadcast_to(value, z.shape[1:]), gradient

    def _by_differences(self, z: Floats, g: PythonFunction) -> tuple[Floats, Floats]:
        own = list(self._rows_of(g).values())
        count = len(own)
        # In blocks, to bound memory; but parameter sets are tied to their columns.
        if z.size * count > 2_000_000 and z.shape[1] > 1 and self.parameter_sets() == 1:
            a, b = (self._by_differences(half, g) for half in np.array_split(z, 2, axis=1))
            return np.concatenate([a[0], b[0]]), np.hstack([a[1], b[1]])
        near = self.physical(z[:, np.newaxis, :] + _DIFFERENCE_STEP * np.array([[0.0], [1.0], [-1.0]]), g)
        which = np.hstack([np.zeros((count, 1), int), np.eye(count, dtype=int), 2 * np.eye(count, dtype=int)])
        values = g.evaluate(self.fixed | {name: x[rows] for (name, x), rows in zip(near.items(), which, strict=True)})
        values = np.broadcast_to(values, (2 * count + 1, z.shape[1]))
        self.evaluations += values.size
        gradient = np.zeros_like(z)
        gradient[own] = (values[1 : count + 1] - values[count + 1 :]) / (2 * _DIFFERENCE_STEP)
        return values[0], gradient
