"""`linear_pde`."""
