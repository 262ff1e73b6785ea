"""Plane frames of ideal plastic hinges, by first-order theory: elastic response, shakedown and collapse."""

from shm.mechanics.frames.frame import Frame
from shm.mechanics.frames.parts import FrameError, LoadCase, Member, MemberLoad, NodeLoad
from shm.mechanics.frames.sections import ConcreteSection, PlasticSection

__all__ = ["ConcreteSection", "Frame", "FrameError", "LoadCase", "Member", "MemberLoad", "NodeLoad", "PlasticSection"]
