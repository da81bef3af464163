"""One module for each file format. They take plain tables, arrays and trees."""
