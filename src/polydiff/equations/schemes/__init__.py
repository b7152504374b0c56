"""One discretization for each kind of space."""
