"""Structural health monitoring that keeps the reliability index of a bridge up to date."""
