"""The orthogonal polynomials of the distributions of SciPy and chaospy."""
