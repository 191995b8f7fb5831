"""The five methods, one file each, and their table. Internal."""
