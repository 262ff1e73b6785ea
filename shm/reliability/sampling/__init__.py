"""Estimates of an event's probability from samples, each with its error."""
