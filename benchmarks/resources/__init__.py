"""The memory that jobs take, beside the estimates by which they are admitted."""
