"""A limit state as a function of independent standard normal variables u. Points are the columns of an array."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from shm.expressions import Expression, parse
from shm.reliability.distributions.base import Distribution
from shm.reliability.nataf import Correlations, Variables, mixing_matrix
from shm.reliability.tails import Floats, floats

LimitState: TypeAlias = str | Expression | Callable[..., Any]

_DIFFERENCE_STEP = 1e-4


class PythonFunction:
    """A vectorised function whose parameters are named after the variables."""

    def __init__(self, function: Callable[..., Any], variables: Variables) -> None:
        parameters = inspect.signature(function).parameters.values()
        self.function = function
        self.text = getattr(function, "__name__", "g")
        self.names = frozenset(
            p.name
            for p in parameters
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and (p.name in variables or p.default is p.empty)
        )
        if any(p.kind is p.VAR_KEYWORD for p in parameters):
            self.names |= frozenset(variables)

    def evaluate(self, values: Mapping[str, Any]) -> Floats:
        names = sorted(self.names)
        arrays = np.broadcast_arrays(*(values[name] for name in names))
        shape = arrays[0].shape if arrays else ()
        # Copies, because a function may well work in place.
        result = np.asarray(self.function(**{name: array.flatten() for name, array in zip(names, arrays, strict=True)}))
        if result.dtype.kind not in "fiu" or (arrays and result.shape != (arrays[0].size,)):
            raise ValueError(
                "g must return one real number for each point: it is called with arrays, so use numpy's functions "
                f"(np.minimum, np.where). It returned {result.dtype} values of shape {result.shape}."
            )
        return floats(result).reshape(shape)


Formula: TypeAlias = Expression | PythonFunction


def formula_of(g: LimitState, variables: Variables) -> Formula:
    if isinstance(g, str):
        return parse(g)
    return g if isinstance(g, Expression) else PythonFunction(g, variables)


class Problem:
    """g with the variables that it uses, in the order of their names. It counts the evaluations of g."""

    def __init__(self, g: Formula, variables: Variables, correlations: Correlations | None = None) -> None:
        if unknown := sorted(g.names - variables.keys()):
            raise ValueError(f"g uses {', '.join(unknown)}, which the variables do not include.")
        self.g = g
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
        self.mixing = mixing_matrix(self.names, variables, correlations) if correlations else None
        self.dimension = len(self.names) if self.mixing is None else self.mixing.shape[2]
        self.evaluations = 0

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

    def physical(self, z: Floats) -> dict[str, Floats]:
        return {name: variable.from_standard(row) for (name, variable), row in zip(self.random.items(), z, strict=True)}

    def value(self, u: Floats) -> Floats:
        self.evaluations += u.shape[1]
        return np.broadcast_to(self.g.evaluate(self.fixed | self.physical(self.correlated(u))), u.shape[1:])

    def value_and_gradient(self, u: Floats, g: Formula | None = None) -> tuple[Floats, Floats]:
        """g (or one of its branches) and its gradient with respect to z."""
        g = g or self.g
        z = self.correlated(u)
        if isinstance(g, PythonFunction):
            count = len(z)
            steps = _DIFFERENCE_STEP * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
            values = g.evaluate(self.fixed | self.physical(z[:, np.newaxis, :] + steps[:, :, np.newaxis]))
            self.evaluations += values.size
            return values[0], (values[1 : count + 1] - values[count + 1 :]) / (2 * _DIFFERENCE_STEP)
        self.evaluations += u.shape[1]
        x = self.physical(z)
        value, partials = g.value_and_gradient(self.fixed | x, self.names)
        gradient = np.empty_like(z)
        for i, (name, variable) in enumerate(self.random.items()):
            gradient[i] = partials[i] * variable.slope(z[i], x[name])
        return np.broadcast_to(value, u.shape[1:]), gradient
