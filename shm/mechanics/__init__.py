"""Sections and beams, in N, mm and MPa. Tension, sagging and downward are positive, and depth counts from the top.

Every number may be an array with one value for each sample.
"""

from shm.mechanics.beam import Beam
from shm.mechanics.materials import Concrete, Steel
from shm.mechanics.reinforcement import Bar, Profile, Tendon
from shm.mechanics.section import Section
from shm.mechanics.shapes import Box, IShape, Polygon, Rectangle, Tee
from shm.mechanics.statics import LineLoad, PointLoad, Supports
from shm.mechanics.values import ModelError

__all__ = [
    "Bar",
    "Beam",
    "Box",
    "Concrete",
    "IShape",
    "LineLoad",
    "ModelError",
    "PointLoad",
    "Polygon",
    "Profile",
    "Rectangle",
    "Section",
    "Steel",
    "Supports",
    "Tee",
    "Tendon",
]
