"""A straight beam of one outline, materially nonlinear, whose loads rise once and together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from shm.mechanics.collapse import load_factor
from shm.mechanics.materials import Concrete
from shm.mechanics.reinforcement import Profile
from shm.mechanics.section import Section
from shm.mechanics.slices import Stations
from shm.mechanics.solution import Solution
from shm.mechanics.state import State
from shm.mechanics.statics import LineLoad, Load, PointLoad, Supports
from shm.mechanics.values import Faults, Floats, ModelError, Value, column, per_sample

# Elements in a span: to follow the curvature of a yielding zone, and to find the weakest section alone.
_FINE, _COARSE = 24, 6
# In N/mm^3.
_CONCRETE_WEIGHT, _STEEL_WEIGHT = 25e-6, 78.5e-6


@dataclass(frozen=True)
class Beam:
    section: Section
    supports: Supports
    loads: tuple[Load, ...] = ()
    unit_weight: Value | None = None
    """Its own weight is a permanent load. By default 25 kN/m^3 for concrete and 78.5 for steel."""

    @np.errstate(all="ignore")
    def at(self, x: Value, factor: Value = 1.0) -> State:
        """The section at x, under the permanent loads and `factor` times the others."""
        solution = Solution(self, _FINE, [x])
        unknowns = solution.solve(column(factor))
        if solution.count:
            # Beyond failure anywhere, the forces that the search goes on with mean nothing.
            unknowns = np.where(solution.reserve(column(factor), unknowns) >= 0, unknowns, np.nan)
        slices = solution.slices_at(Stations(self.section, column(x), solution.sound))
        moment = solution.moment(slices, column(factor), unknowns)
        return State(slices, solution.with_tendons(slices, moment, unknowns), moment, solution.tendon_forces(unknowns))

    @np.errstate(all="ignore")
    def deflection(self, x: Value, factor: Value = 1.0, total: bool = False) -> Floats:
        """From the state under permanent loads, as a sensor reads it; if `total`, from the straight line."""
        solution = Solution(self, _FINE, [x])
        loaded = solution.deflection(x, column(factor))
        return per_sample(loaded if total else loaded - solution.deflection(x, 0.0))

    @np.errstate(all="ignore")
    def load_factor(self) -> Floats:
        """On the variable loads, at the first limit strain. Zero if the permanent loads alone are too much."""
        return per_sample(load_factor(Solution(self, _COARSE if self.determinate else _FINE)))

    def load_deflection(self, x: float, points: int = 40) -> dict[str, Floats]:
        """For one sample, up to failure: the `factor` on the variable loads, and the `deflection` at x."""
        with np.errstate(all="ignore"):
            last = load_factor(Solution(self, _FINE, [x]))
        if last.size > 1 or not 0 < last[0, 0] < np.inf:
            raise ModelError("A curve needs one sample of a beam that has a variable load and carries its own weight.")
        # The points crowd towards failure, where the curve bends over.
        factors = last[0, 0] * (1 - 1e-6) * np.sin(np.linspace(0, np.pi / 2, points))
        return {"factor": factors, "deflection": self.deflection(x, factors)}

    @np.errstate(all="ignore")
    def influence_line(
        self, x: float, positions: Sequence[float] | Floats, effect: Literal["moment", "shear", "deflection"] = "moment"
    ) -> Floats:
        """The effect at x of 1 N at each position, on the elastic, uncracked beam. Shear is that just right of x."""
        if effect not in ("moment", "shear", "deflection"):
            raise ValueError(f"There is no effect {effect!r}. Choose moment, shear or deflection.")
        solution = Solution(replace(self, loads=(PointLoad(1.0, np.asarray(positions, float)),)), _COARSE, [x])
        redundants = solution.elastic_unknowns[:, len(solution.unbonded) :]

        def moment(at: Floats) -> Floats:
            return (solution.variable(at) + solution.restraint(at, redundants)) * solution.stations.sound

        if effect == "moment":
            return moment(column(x))[:, 0]
        if effect == "shear":
            step = 1e-6 * float(self.supports.length)
            return np.diff(moment(np.array([[0, step]]) + min(x + step, self.supports.length - 2 * step)))[:, 0] / step
        stations, lengths = solution.mesh
        curvature = moment(stations) * solution.stations.after_bond.plane(0.0, 1.0)[1]
        return (lengths * curvature * solution.statics.moment([PointLoad(1.0, x)], stations)).sum(axis=1)

    @np.errstate(all="ignore")
    def check(self, *places: Value) -> None:
        """Raise a ModelError if this is no possible beam, or one of the places is not on it."""
        _ = Solution(self, _FINE, places).stations

    @property
    def determinate(self) -> bool:
        """Whether equilibrium alone gives the forces on every section."""
        return self.supports.redundancy <= 0 and all(tendon.bonded for tendon in self.section.tendons)

    @cached_property
    def permanent_loads(self) -> list[Load]:
        usual = _CONCRETE_WEIGHT if isinstance(self.section.material, Concrete) else _STEEL_WEIGHT
        weight = self.section.area * (usual if self.unit_weight is None else self.unit_weight)
        return [LineLoad(weight), *(load for load in self.loads if load.permanent)]

    def places(self) -> list[Value]:
        """Where the moment or the section has a corner."""
        profiles = [tendon.depth for tendon in self.section.tendons if isinstance(tendon.depth, Profile)]
        return [
            *(place for load in self.loads for place in load.places),
            *(place for bar in self.section.bars for place in (bar.start, bar.end) if place is not None),
            *(place for profile in profiles for place in profile.corners),
        ]

    def rules(self, places: Sequence[Value] = ()) -> Faults:
        yield from self.section.rules()
        yield from self.supports.rules()
        for index, tendon in enumerate(self.section.tendons):
            if isinstance(tendon.depth, Profile):
                yield from tendon.depth.rules(self.section.tendon_name(index), self.supports.length)
        for number, load in enumerate(self.loads, 1):
            for place in load.places:
                yield self.supports.holds(place), f"Load {number} lies beyond the ends of the beam."
            if len(load.places) == 2:
                yield np.less_equal(load.places[0], load.places[1]), f"Load {number} ends before it starts."
        for place in places:
            yield self.supports.holds(place), "The point that is asked for lies beyond the ends of the beam."
        if self.unit_weight is not None:
            yield np.greater_equal(self.unit_weight, 0), "The unit weight cannot be negative."
