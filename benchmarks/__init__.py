"""Measurements of dendrocut through HTTP, beside other libraries called in process."""
