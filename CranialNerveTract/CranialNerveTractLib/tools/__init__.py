"""What can be done with the open case. Each works on a `Workspace`, and none knows the workspace or the panel."""
