"""Work that reads answers and then writes to the log."""
