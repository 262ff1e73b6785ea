"""Limit states in which one variable of the file is many: a pulse load at its worst times, a property at each place."""
