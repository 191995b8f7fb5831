"""Run a method on a problem's posterior, and put the result into the user's units."""
