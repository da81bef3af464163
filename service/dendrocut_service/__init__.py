"""The HTTP front end, the file readers and the command line."""
