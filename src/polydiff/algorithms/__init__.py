"""Polynomial mathematics on plain arrays. Nothing here knows of a basis."""
