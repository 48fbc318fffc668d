"""A stand-in for desktop Slicer: slicer-core's real scene and views, with strict imitations of qt, ctk and the app."""
