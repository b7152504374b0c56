"""Products of spaces of one variable: a full grid, a reordered grid, or an index set."""
