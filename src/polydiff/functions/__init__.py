"""`Function`: a space and coefficients, with the habits of a `numpy.polynomial` series."""
