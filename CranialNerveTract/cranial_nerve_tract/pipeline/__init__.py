"""The order of the stages: `prepare` goes from the inputs to the model, and `tracking` from there to a tract."""
