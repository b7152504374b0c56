"""The polynomial bases: the contract and its defaults, then one family a file."""
