"""The records that the library returns, and how they are shown as text, tables and JSON."""
