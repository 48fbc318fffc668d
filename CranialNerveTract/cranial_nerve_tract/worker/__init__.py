"""The long-lived process behind the Slicer extension. Its protocol is private to one release."""
