"""JSON: tables, arrays and a dataset's own form."""
