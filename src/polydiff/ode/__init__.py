"""Differential equations."""

from .linear import LinearSystem, linear_ode

__all__ = ["LinearSystem", "linear_ode"]
