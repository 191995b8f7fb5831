"""The consistency set: its frame, its shape and its extremes. Internal."""
