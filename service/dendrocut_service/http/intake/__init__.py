"""Taking in what a request sends, within the limits for it."""
