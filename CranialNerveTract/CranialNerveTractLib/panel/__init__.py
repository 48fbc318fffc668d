"""The panel: one file and one .ui file a section."""
