"""The syntax of any encoder's NAL units, as plain data."""
