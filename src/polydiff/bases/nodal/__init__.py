"""Bases whose coefficients are data at nodes."""
