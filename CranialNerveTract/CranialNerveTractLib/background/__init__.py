"""Work in other processes. Nothing here needs Qt or Slicer: the session calls `poll` from a timer."""
