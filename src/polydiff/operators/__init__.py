"""Linear algebra only: nothing here knows of polynomials.

`Operator` is the face that users and SciPy see. Behind it stands a `Structure`, one kind a file,
whose entries are held in one of the arithmetics of `numbers`.
"""
