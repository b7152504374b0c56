"""The public `Operator` and its algebra."""
