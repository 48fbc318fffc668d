"""Engines that do the diffusion work behind one interface."""
