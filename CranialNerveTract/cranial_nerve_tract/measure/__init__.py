"""Numbers and maps made from the model."""
