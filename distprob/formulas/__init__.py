"""Formulas that a user types, such as `a*exp(-t/tau) + c`. The text is never run as code."""
