"""Input, limits and warnings."""
