"""The linear programs of many samples: the greatest p for which residual forces keep every yield line.

HiGHS solves the first. Its duals are a mechanism, and the samples that follow start from the known mechanism that is
weakest for them. A few steps of the dual simplex method, taken for all samples at once, then reach each one's own
optimum. What these steps cannot prove optimal goes to HiGHS as well, so every value is that of the whole program.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm.mechanics.values import Floats
from shm.reliability.tails import floats

Rows = NDArray[np.intp]

# The last line of every program is p <= CEILING. The others are scaled so that p is about 1 at first yield.
CEILING = 1e5
# No line's load is this many times its limit below zero, which gives a line with a negative dual an opposite side.
_FAR = 1e3
_TOLERANCE = 1e-9
_MOST_KNOWN = 96


@dataclass(frozen=True)
class Programs:
    """Line l of sample i: (axial[i, l] by_axial[l] + bending[i, l] by_bending[l]) . y + load[i, l] p <= room[i, l]."""

    by_axial: Floats
    by_bending: Floats
    axial: Floats
    bending: Floats
    load: Floats
    room: Floats

    def __getitem__(self, i: Any) -> "Programs":
        return replace(self, axial=self.axial[i], bending=self.bending[i], load=self.load[i], room=self.room[i])

    @property
    def objective(self) -> Floats:
        """A partial mechanism leaves residual forces open. A slight preference among them keeps steps from cycling."""
        return np.append(1e-10 * (1.5 + np.cos(np.arange(self.by_axial.shape[1]) * 2.4)), 1.0)

    def matrix(self, rows: Rows) -> Floats:
        """The given lines of each sample, as coefficients of (y, p)."""
        axial, bending, load = (picked(part, rows)[..., np.newaxis] for part in (self.axial, self.bending, self.load))
        return np.concatenate([axial * self.by_axial[rows] + bending * self.by_bending[rows], load], axis=-1)

    def excess(self, x: Floats) -> Floats:
        result = self.axial * (x[:, :-1] @ self.by_axial.T)
        result += self.bending * (x[:, :-1] @ self.by_bending.T)
        result += self.load * x[:, -1:]
        result -= self.room
        return result


class Optima(NamedTuple):
    """For each sample: (y, p), the lines that bind, and their duals. Where nothing is feasible, p is -inf."""

    x: Floats
    rows: Rows
    duals: Floats


def picked(values: Floats, rows: Rows) -> Floats:
    return values[np.arange(len(rows))[:, np.newaxis], rows]


def by_highs(program: Programs) -> Optima:
    """Of a single sample."""
    from scipy.optimize import linprog

    matrix, room = program.matrix(np.arange(program.room.shape[1])[np.newaxis])[0], program.room[0]
    width = matrix.shape[1]
    options = {"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE, "presolve": False}
    found = linprog(-np.eye(width)[-1], A_ub=matrix, b_ub=room, bounds=(None, None), method="highs-ds", options=options)
    if found.status == 0:
        x, duals, slack = found.x, np.maximum(-found.ineqlin.marginals, 0.0), found.ineqlin.residual
    else:
        x, duals, slack = np.append(np.zeros(width - 1), -np.inf if found.status == 2 else np.nan), 0 * room, room
    rows = _independent(matrix, np.lexsort([slack, -duals]))
    return Optima(x[np.newaxis], rows[np.newaxis], duals[rows][np.newaxis])


def _independent(matrix: Floats, order: Rows) -> Rows:
    """The first rows in this order that span the matrix."""
    rest, rows = matrix[order], []
    for _ in range(matrix.shape[1]):
        lengths = np.linalg.norm(rest, axis=1)
        first = int(np.argmax(lengths > 1e-7 * lengths.max()))
        rest = rest - np.outer(rest @ rest[first], rest[first] / lengths[first] ** 2)
        rows.append(order[first])
    return np.array(rows)


@dataclass
class Mechanisms:
    """Those found so far, by their lines. They change how soon an optimum is reached, and never the optimum."""

    known: dict[tuple[int, ...], tuple[Rows, Floats]] = field(default_factory=dict)
    programs: int = 0
    by_highs: int = 0

    @np.errstate(all="ignore")
    def solve(self, programs: Programs) -> Optima:
        self.programs += len(programs.room)
        if not self.known:
            first = self._by_highs(programs[:1])
            self._learn(first)
            if len(programs.room) == 1:
                return first
        found = _stepped(programs, self._weakest(programs))
        for index in np.flatnonzero(np.isnan(found.x[:, -1])):
            for whole, part in zip(found, self._by_highs(programs[index : index + 1]), strict=True):
                whole[index] = part[0]
        if len(self.known) < _MOST_KNOWN:
            some = np.flatnonzero(np.isfinite(found.x[:, -1]))[:: 1 + len(found.x) // 8]
            self._learn(Optima(found.x[some], found.rows[some], found.duals[some]))
        return found

    def _by_highs(self, program: Programs) -> Optima:
        self.by_highs += 1
        return by_highs(program)

    def _learn(self, found: Optima) -> None:
        for rows, duals in zip(found.rows, found.duals, strict=True):
            self.known[tuple(sorted(rows[duals > 1e-6].tolist()))] = rows.copy(), duals.copy()

    def _weakest(self, programs: Programs) -> Rows:
        """By the work equation of each mechanism."""
        rows, duals = (np.array(part) for part in zip(*self.known.values(), strict=True))
        weights = np.zeros((len(rows), programs.room.shape[1]))
        np.put_along_axis(weights, rows, duals, axis=1)
        work = programs.load @ weights.T
        return rows[np.where(work > 1e-12, programs.room @ weights.T / work, np.inf).argmin(axis=1)]


def _inverses(programs: Programs, rows: Rows) -> Floats:
    matrix = programs.matrix(rows)
    try:
        return floats(np.linalg.inv(matrix))
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrix)[0] == 0
        matrix[singular] = np.eye(rows.shape[1])
        return np.linalg.inv(matrix) * np.where(singular, np.nan, 1.0)[:, np.newaxis, np.newaxis]


def _stepped(programs: Programs, rows: Rows) -> Optima:
    """The dual simplex method from these lines. p is NaN where it gives no proven optimum."""
    count, width = rows.shape
    objective, result = programs.objective, Optima(np.full((count, width), np.nan), rows.copy(), np.zeros(rows.shape))
    inverse = _inverses(programs, rows)
    # A mechanism in which this sample's loads do no work is no start. The ceiling takes the place of one of its lines.
    if (idle := ~(np.abs(inverse).max(axis=(1, 2)) < 1e7)).any():
        null = np.linalg.svd(programs[idle].matrix(rows[idle])[..., :-1])[0][..., -1]
        rows[idle, np.abs(null).argmax(axis=1)] = programs.room.shape[1] - 1
        inverse[idle] = _inverses(programs[idle], rows[idle])
    turned = objective @ inverse < 0
    inverse *= np.where(turned, -1.0, 1.0)[:, np.newaxis]
    bounds = picked(programs.room, rows)
    bounds = np.where(turned, _FAR * np.maximum(np.abs(bounds), 1.0), bounds)
    left, open_ = programs, np.arange(count)
    for _ in range(30 + 10 * width):
        x, duals = np.einsum("ijk,ik->ij", inverse, bounds), objective @ inverse
        excess, each = left.excess(x), np.arange(len(open_))
        entering = excess.argmax(axis=1)
        kept = excess[each, entering] <= _TOLERANCE * (1 + 1e-3 * np.abs(x).max(axis=1))
        shares = np.einsum("ij,ijk->ik", left.matrix(entering[:, np.newaxis])[:, 0], inverse)
        usable = shares > 1e-9 * np.abs(shares).max(axis=1, keepdims=True)
        # Each step gives an upper bound on p, so one below zero settles that the permanent loads alone are too much.
        hopeless = ~kept & np.isfinite(x).all(axis=1) & (~usable.any(axis=1) | (x[:, -1] < -1e-6))
        x[hopeless] = np.append(np.zeros(width - 1), -np.inf)
        done = kept | hopeless
        result.x[open_[done]], result.rows[open_[done]] = x[done], rows[done]
        result.duals[open_[kept]] = np.where(turned, -duals, duals)[kept]
        if not (going := ~done & np.isfinite(x[:, -1])).any():
            break
        leaving = np.where(usable, np.maximum(duals, 0.0) / shares, np.inf).argmin(axis=1)
        column = inverse[each, :, leaving] / shares[each, leaving][:, np.newaxis]
        inverse -= column[:, :, np.newaxis] * shares[:, np.newaxis]
        inverse[each, :, leaving] = column
        rows[each, leaving], bounds[each, leaving], turned[each, leaving] = entering, left.room[each, entering], False
        if not going.all():
            left, open_, inverse = left[going], open_[going], inverse[going]
            rows, bounds, turned = rows[going], bounds[going], turned[going]
    return _proven(programs, result)


def _proven(programs: Programs, found: Optima) -> Optima:
    """The forces keep every line. They are optimal if the duals are a mechanism that gives the same p."""
    p, duals = found.x[:, -1], np.maximum(found.duals, 0.0)
    misfit = np.abs(np.einsum("ij,ijk->ik", duals, programs.matrix(found.rows)) - programs.objective).max(axis=1)
    gap = np.abs((duals * picked(programs.room, found.rows)).sum(axis=1) - p)
    p[~((misfit < 1e-7) & (gap < 1e-7 * (1 + np.abs(p)))) & (p != -np.inf)] = np.nan
    return Optima(found.x, found.rows, duals)
