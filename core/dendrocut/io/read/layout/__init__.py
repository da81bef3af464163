"""From bytes to cells, a module for each format."""
