"""The Slicer shell. Only `CranialNerveTractLogic`, with the `Task` and `CaseNodes` that it returns, is public."""
