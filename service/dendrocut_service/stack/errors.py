class StackError(Exception):
    """The stack cannot start or go on. The message is for its operator, and says what to do."""
