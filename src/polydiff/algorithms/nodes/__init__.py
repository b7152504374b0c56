"""Named sets of nodes."""
