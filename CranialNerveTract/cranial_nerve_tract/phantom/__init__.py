"""Synthetic heads with known nerves, for the demo and the tests."""
