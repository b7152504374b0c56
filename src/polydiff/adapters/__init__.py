"""To and from other libraries. Only these modules know their types."""
