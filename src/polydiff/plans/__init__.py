"""What depends only on sizes, kept from one call to the next."""
