"""Reading files and writing tables, beside pandas."""
