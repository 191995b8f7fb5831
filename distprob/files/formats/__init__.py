"""The formats that a table can come in, with one module for each and a few that they share."""
