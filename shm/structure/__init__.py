"""The structure file: its schema, its units, and errors that give the line."""

from shm.structure.loader import load_structure
from shm.structure.model import Structure
from shm.structure.problems import StructureError
from shm.structure.sensors import Sensor
from shm.structure.text import decode_text

__all__ = ["Sensor", "Structure", "StructureError", "decode_text", "load_structure"]
