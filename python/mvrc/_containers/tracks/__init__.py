"""The H.264 access units of a file, whatever holds them."""
