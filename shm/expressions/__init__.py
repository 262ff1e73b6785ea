"""Formulas that users write: parsed into steps of our own, so that their text is never run as code."""

from shm.expressions.expression import Expression
from shm.expressions.parser import parse
from shm.expressions.steps import ExpressionError

__all__ = ["Expression", "ExpressionError", "parse"]
