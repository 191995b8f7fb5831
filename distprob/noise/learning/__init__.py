"""Learnt noise: one file for each thing that is learnt, and the likelihood that joins them."""
