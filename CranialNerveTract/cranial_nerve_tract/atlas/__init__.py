"""The template, and the nerves that are defined on it."""
