"""Writing a table as CSV, xlsx or Parquet, a block of rows at a time."""
