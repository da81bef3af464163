"""Archives, workbooks, Parquet and NumPy files."""
