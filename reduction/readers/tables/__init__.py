"""Stage 3, for tables: which column holds which quantity, and its values in SI."""
