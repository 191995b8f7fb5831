"""Finding a table in text: encodings, lines, layout, cells and dates."""
