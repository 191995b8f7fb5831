"""A table as a record in time, and the rows that a model's terms make of it."""
