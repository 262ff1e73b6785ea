"""A cross-section of concrete or steel."""

from dataclasses import dataclass

import numpy as np

from shm.mechanics.materials import Concrete, Steel
from shm.mechanics.reinforcement import Bar, Profile, Tendon
from shm.mechanics.shapes import Shape, moments_of
from shm.mechanics.slices import Slices, Stations
from shm.mechanics.state import State
from shm.mechanics.values import Faults, ModelError, Value, column, soundness


@dataclass(frozen=True)
class Section:
    """Bars and ducts take no area from the concrete."""

    shape: Shape
    material: Concrete | Steel
    bars: tuple[Bar, ...] = ()
    tendons: tuple[Tendon, ...] = ()

    @np.errstate(all="ignore")
    def under(self, moment: Value = 0.0, axial: Value = 0.0, permanent_moment: Value = 0.0) -> State:
        """The whole moment, about the centroid of the outline, and the part of it under which tendons have their force.

        An unbonded tendon keeps its force, since only the whole beam could stretch it.
        """
        profiled = any(isinstance(tendon.depth, Profile) for tendon in self.tendons)
        if profiled or any(bar.start is not None or bar.end is not None for bar in self.bars):
            raise ModelError("This section varies along a beam. Take its state from `Beam.at`.")
        stations = Stations(self, np.zeros((1, 1)), soundness(self.rules()))
        forces = column(axial), column(moment) + column(axial) * stations.gross[1] / stations.gross[0]
        unbonded = stations.tendons(bonded=False)
        slices = Slices(stations, column(permanent_moment))
        return State(slices, stations.pressed(forces, unbonded), column(moment), [column(t.force) for t, _ in unbonded])

    @property
    def area(self) -> Value:
        area = moments_of(self.shape)[0]
        return area[0] if area.size == 1 else area

    def tendon_name(self, index: int) -> str:
        return f"tendon {self.tendons[index].name or index + 1}"

    def rules(self) -> Faults:
        yield from self.shape.rules()
        yield from self.material.rules("the concrete" if isinstance(self.material, Concrete) else "the steel")
        for number, bar in enumerate(self.bars, 1):
            yield from bar.rules(f"bar {number}", self.shape.height)
        for index, tendon in enumerate(self.tendons):
            yield from tendon.rules(self.tendon_name(index))
        steel = sum(bar.area for bar in self.bars) + sum(tendon.area for tendon in self.tendons if tendon.bonded)
        yield np.less(steel, self.area), "The bars and tendons have more area than the section. Check their units."
