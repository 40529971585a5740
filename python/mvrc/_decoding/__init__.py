"""Decoding and verifying, as users call them."""
