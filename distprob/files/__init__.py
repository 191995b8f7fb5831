"""Reading a table from the bytes of a file. `reader.load_table` is the way in. Internal."""
