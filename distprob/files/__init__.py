"""From bytes to a table, one file a format. Internal."""
