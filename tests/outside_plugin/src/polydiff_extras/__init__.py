"""Two bases and an adapter, written with the public names of polydiff alone."""
