"""What workers add to a job: its progress, and sharing it between machines."""
