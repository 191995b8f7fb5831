"""Parallel bisection and SPSA, written against a volume oracle. Internal."""
