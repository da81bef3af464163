"""From a table's cells to a dataset, for files and data frames alike."""
