"""Tensors, tissue responses and fibre orientation distributions (FODs)."""
