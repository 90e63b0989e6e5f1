"""Stage 1: a text file or a workbook becomes rows of cells."""
