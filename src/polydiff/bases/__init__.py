"""The contract of a basis, and the bases."""
