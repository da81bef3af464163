"""Rows to place in a job's clusters, brought into the form of its dataset."""
