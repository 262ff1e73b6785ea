"""Talking to a broker, and running one."""
