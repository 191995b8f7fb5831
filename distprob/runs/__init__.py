"""Sweeps, the study and saved runs. Internal."""
