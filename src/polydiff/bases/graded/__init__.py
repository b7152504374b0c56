"""Bases in which φ_k has degree k, one family a file."""
