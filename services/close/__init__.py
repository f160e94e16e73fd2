"""The month's close: what is missing, what waits for the monitor, and the report. It only reads."""
