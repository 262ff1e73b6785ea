"""The structure file: its schema, its units, and errors that give the line."""

from shm.structure.loader import load_structure
from shm.structure.model import Structure
from shm.structure.problems import StructureError

__all__ = ["Structure", "StructureError", "load_structure"]
