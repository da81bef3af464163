"""Fast, exact hierarchical clustering."""
