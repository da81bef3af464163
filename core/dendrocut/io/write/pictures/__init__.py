"""Trees as SVG, for the service's exports and for notebooks."""
