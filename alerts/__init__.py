"""Turn conditions into alerts with a life cycle, in the caller's transaction, and deliver them.

Times and durations are integer microseconds, and the present is always an argument called `now`.
"""
