"""Users' tables: delimited text, workbooks and data frames, with their dates and numbers."""
