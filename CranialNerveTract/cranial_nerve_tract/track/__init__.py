"""Streamline sampling, evidence and filters."""
