"""Many encodes at once: jobs, chunks, saved state and the pools that run them."""
