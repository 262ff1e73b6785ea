"""The response surface, for a g that is costly to call."""
