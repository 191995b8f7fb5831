"""Compiled kernels and the samplers built on them. Internal."""
