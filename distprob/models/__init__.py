"""What the rows would read for given parameters, and how a table's rows become a model's."""
