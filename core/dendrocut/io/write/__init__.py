"""Results in the formats of other programs. A name from a user stays text in each."""
