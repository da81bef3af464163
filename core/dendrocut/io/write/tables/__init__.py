"""The uploaded table with each row's cluster, and its file formats."""
