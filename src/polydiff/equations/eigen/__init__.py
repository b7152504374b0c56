"""`linear_eig`."""
