"""Helpers that know nothing of estimation: arrays, names, limits on size, threads, progress."""
