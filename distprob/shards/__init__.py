"""Shards of samples, and the pools that run them.

This package is internal, and it is the only one that imports Ray.
"""
