"""Template to T1 to b0 registration that checks itself."""
