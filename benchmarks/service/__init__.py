"""The whole service: its start, its predictions, and many clients at once."""
