"""Terms and conditions, as the user poses them."""
