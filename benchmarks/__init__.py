"""Measurements of dendrocut through HTTP, beside other libraries called in process.

The folders follow the source's, and `support` has what they share. Each other module is a program:
`python -m benchmarks.methods.speed`.
"""
