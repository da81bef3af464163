"""From texts to points of unit length."""
