"""Finding a table in text.

The bytes are decoded (`encoding`) and split into a grid of cells (`lines`). The table is located
in that grid (`layout`), and its cells are turned into columns of numbers (`columns`, `cells`).
A workbook's sheet joins this path as a grid.
"""
