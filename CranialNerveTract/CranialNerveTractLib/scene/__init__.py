"""The nodes that show a case."""
