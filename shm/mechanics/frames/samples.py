"""The load factors of many samples of a frame, and their gradients (Müller and Broßmann, 2.5).

A factor multiplies the variable loads, while the permanent ones stay as they are.
"""

from itertools import product
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from shm.mechanics.frames.elastic import Elastic
from shm.mechanics.frames.model import FrameModel
from shm.mechanics.frames.programs import CEILING, Mechanisms, Optima, Programs, Rows, picked
from shm.mechanics.values import Floats

Factor: TypeAlias = Literal["elastic", "shakedown", "collapse"]
FACTORS: tuple[Factor, ...] = ("elastic", "shakedown", "collapse")
# The factor of loads that are zero, or that no section feels.
UNLIMITED = 1e6
_STEP = 1e-7


class Limits(NamedTuple):
    """By sample. The duals are the rates of plastic flow at which the variable loads do one unit of work."""

    factor: Floats
    rows: Rows
    duals: Floats
    residual: Floats
    shares: Floats  # by sample, binding line and action: how much of the action is there when that line yields


class Samples:
    """Every row of `values` must be sound."""

    def __init__(self, model: FrameModel, values: Floats) -> None:
        self.model, self.values, self.behaviour = model, values, model.behaviour(values)
        self.axial, self.bending, self.limit = (part[:, model.line_of] for part in self.behaviour[:3])
        self.elastic = Elastic(model.mesh, *self.behaviour[3:])
        balancing = [values[:, action.columns] @ action.balancing for action in (model.permanent, *model.actions)]
        # By sample, action and force, with the permanent loads first.
        self.forces = self.elastic.forces(np.stack(balancing, axis=1))
        self.room = self.limit - self._on_lines(self.forces[:, 0])
        self._lowest = np.array([action.lowest for action in model.actions])
        states = np.array([action.state for action in model.actions])
        self._states = (states == np.unique(states)[:, np.newaxis]).astype(float)

    def _on_lines(self, forces: Floats) -> Floats:
        return self.axial * forces[:, self.model.axial_of] + self.bending * forces[:, self.model.moment_of]

    def limits(self, factor: Factor, mechanisms: Mechanisms) -> Limits:
        if factor == "collapse":
            return self._collapse(mechanisms)
        envelope = self._envelope()
        if factor == "shakedown":
            p, rows, duals, residual = self._greatest(envelope, mechanisms)
        else:
            reach = np.divide(self.room, envelope, out=np.full_like(envelope, UNLIMITED), where=envelope > 0)
            rows = np.where(self.room < 0, self.room, reach).argmin(axis=1)[:, np.newaxis]
            p = np.where(self.room.min(axis=1) < 0, 0.0, np.minimum(reach.min(axis=1), UNLIMITED))
            duals, residual = 1 / np.maximum(picked(envelope, rows), 1e-100), np.zeros_like(self.forces[:, 0])
        return Limits(p, rows, duals, residual, self._worst_shares(rows))

    def _envelope(self) -> Floats:
        """The most that any state does to each line (eq. 10). The frame is also unloaded at times."""
        envelope = np.zeros_like(self.room)
        for state in self._states:
            total = np.zeros_like(envelope)
            for index in np.flatnonzero(state):
                effect = self._on_lines(self.forces[:, 1 + index])
                total += np.maximum(effect, self._lowest[index] * effect)
            np.maximum(envelope, total, out=envelope)
        return envelope

    def _worst_shares(self, rows: Rows) -> Floats:
        effects = self._flows(rows, np.ones(rows.shape)) @ self.forces[:, 1:].swapaxes(1, 2)
        shares = np.where(effects > 0, 1.0, self._lowest)
        totals = np.concatenate([np.zeros((*rows.shape, 1)), (shares * effects) @ self._states.T], axis=2)
        return shares * np.vstack([np.zeros_like(self._lowest), self._states])[totals.argmax(axis=2)]

    def _collapse(self, mechanisms: Mechanisms) -> Limits:
        """The safe loads are a convex set, so the corners of the load domain decide."""
        ranges = (
            [(low, 1.0) if there else (0.0,) for low, there in zip(self._lowest, s, strict=True)] for s in self._states
        )
        best = None
        for corner in [c for one in ranges for c in product(*one) if any(c)] or [tuple(self._lowest)]:
            found = self._greatest(self._on_lines(np.array(corner) @ self.forces[:, 1:]), mechanisms)
            limits = Limits(*found, np.tile(corner, (*found[1].shape, 1)))
            if best is None:
                best = limits
            lower = limits.factor < best.factor
            for whole, part in zip(best, limits, strict=True):
                whole[lower] = part[lower]
        assert best is not None
        # A variable load may relieve a frame that does not stand without it.
        if (self.room < 0).any():
            best.factor[self.overload(mechanisms).factor == 0] = 0.0
        return best

    def overload(self, mechanisms: Mechanisms) -> Limits:
        """The factor is zero where the permanent loads alone collapse the frame, and the lines are their mechanism."""
        found = Limits(*self._greatest(self._on_lines(self.forces[:, 0]), mechanisms, self.limit), np.zeros(0))
        shares = np.zeros((*found.rows.shape, len(self._lowest)))
        return found._replace(factor=np.where(found.factor < 1, 0.0, found.factor), shares=shares)

    def _greatest(
        self, load: Floats, mechanisms: Mechanisms, room: Floats | None = None
    ) -> tuple[Floats, Rows, Floats, Floats]:
        """Equations 11 to 13, scaled so that the numbers are near 1 in any units."""
        model, strength = self.model, np.exp(np.log(np.maximum(self.limit[:, :-1], 1e-30)).mean(axis=1, keepdims=True))
        strength = np.maximum(strength, 1e-6 * self.limit.max(axis=1, keepdims=True))
        size = np.maximum(np.abs(load).max(axis=1, keepdims=True), 1e-12 * strength)
        load, room = load / size, (self.room if room is None else room) / strength
        load[:, -1], room[:, -1] = 1.0, CEILING
        by_axial, by_bending = model.residual[model.axial_of], model.residual[model.moment_of]
        found: Optima = mechanisms.solve(Programs(by_axial, by_bending, self.axial, self.bending, load, room))
        scaled = found.x[:, -1]
        p = np.where(scaled > 0.999 * CEILING, UNLIMITED, np.clip(scaled * (strength / size)[:, 0], 0.0, UNLIMITED))
        return p, found.rows, found.duals / size, strength * found.x[:, :-1] @ model.residual.T

    def _flows(self, rows: Rows, duals: Floats) -> Floats:
        """The plastic deformation of each line, which is normal to it: by sample, line and force."""
        flows = np.zeros((*rows.shape, self.forces.shape[2]))
        sample, line = np.indices(rows.shape)
        flows[sample, line, self.model.moment_of[rows]] = duals * picked(self.bending, rows)
        flows[sample, line, self.model.axial_of[rows]] = duals * picked(self.axial, rows)
        return flows

    def flows(self, limits: Limits) -> Floats:
        return self._flows(limits.rows, limits.duals)

    def gradient(self, limits: Limits) -> Floats:
        """Of the factor by each value. At an optimum it is that of the Lagrangian, so no further program is solved."""
        model, p, rows = self.model, limits.factor[:, np.newaxis, np.newaxis], limits.rows
        duals = np.where((p[:, 0] > 0) & (p[:, 0] < UNLIMITED), limits.duals, 0.0)
        flows, weights = (
            self._flows(rows, duals),
            np.concatenate([np.ones((*rows.shape, 1)), p * limits.shares], axis=2),
        )
        gradient, forces = np.zeros_like(self.values), weights @ self.forces

        restraint = self.elastic.restraint(flows)
        pulls = weights.swapaxes(1, 2) @ (flows + self.elastic.deformations(restraint))
        for index, action in enumerate((model.permanent, *model.actions)):
            gradient[:, action.columns] = -pulls[:, index] @ action.balancing.T

        by_compliance = self.elastic.slopes(-restraint, forces)
        total, (sample, line) = forces + limits.residual[:, np.newaxis], np.indices(rows.shape)
        axial, moment = total[sample, line, model.axial_of[rows]], total[sample, line, model.moment_of[rows]]
        places = np.eye(len(model.mesh.places))[model.place_of[rows]]
        # A place's lines and compliances rest on its own values alone, so one difference serves a key at every place.
        for key in dict.fromkeys(key for group in model.groups for key in group.columns):
            groups = [group for group in model.groups if key in group.columns]
            columns = np.concatenate([group.columns[key] for group in groups])
            own, moved = self.values[:, columns], self.values.copy()
            steps = np.where(own == 0, 1e-3, _STEP * np.abs(own))
            moved[:, columns] += steps
            changes = [new - old for new, old in zip(model.behaviour(moved), self.behaviour, strict=True)]
            by_axial, by_bending, by_limit = (picked(change, model.line_of[rows]) for change in changes[:3])
            rise = np.einsum("ij,ijk->ik", duals * (by_limit - by_axial * axial - by_bending * moment), places)
            rise += by_compliance[0] * changes[3] + by_compliance[1] * changes[4]
            gradient[:, columns] = rise[:, np.concatenate([group.places for group in groups])] / steps
        return gradient
