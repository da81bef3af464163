"""What a job gains by being shared between workers."""
