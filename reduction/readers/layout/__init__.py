"""Stage 2: the table among those rows, the name and unit of each column, and its numbers."""
