"""The case folder. No other package knows its file names."""
