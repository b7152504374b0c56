"""`Unknown`, `variable`, `solve` and `eigs`: equations as they are written."""
