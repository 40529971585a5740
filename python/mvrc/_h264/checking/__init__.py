"""Whether a stream keeps to its level and its buffer."""
