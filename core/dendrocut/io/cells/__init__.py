"""A table as columns of cells, and the values that cells spell."""
