"""Reading events from files: JSON, delimited text and workbooks."""
