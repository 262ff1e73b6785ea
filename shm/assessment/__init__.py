"""From a structure, its evidence and its summaries to beta and thresholds. Nothing here reads or writes."""
