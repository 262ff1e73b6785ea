"""A module for each command. Its `register(app)` adds it; what is slow to import is imported when it runs."""
