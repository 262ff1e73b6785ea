"""`[models.NAME]`: structural models, whose outputs formulas use as `NAME.output`. `kinds.py` lists the kinds."""
