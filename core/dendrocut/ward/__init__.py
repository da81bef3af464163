"""Methods that minimise the squared error within clusters."""
