"""Shards of samples and the pools that run them. Only here is Ray imported. Internal."""
