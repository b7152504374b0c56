"""The hot loops. Each Python function here is the twin that defines the C loop of its name."""
