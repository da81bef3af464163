"""From cells to a dataset."""
