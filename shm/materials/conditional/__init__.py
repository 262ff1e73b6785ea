"""Reliability given what a structure has shown: a measured response, a survived load."""
