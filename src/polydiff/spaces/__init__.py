"""Spaces that are made of bases, or are not polynomial."""
