"""Files made from a tract."""
