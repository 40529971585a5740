"""From coded slices to a whole stream."""
