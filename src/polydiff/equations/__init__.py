"""Differential equations, a folder for each job."""
