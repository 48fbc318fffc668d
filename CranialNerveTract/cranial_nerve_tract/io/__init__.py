"""Readers and writers. They convert to and from world RAS millimetres."""
