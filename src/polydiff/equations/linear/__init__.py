"""`linear_ode` and `LinearSystem`: factorize, assess and refine."""
