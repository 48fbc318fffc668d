"""Cleaning of the diffusion signal."""
