"""Messages and rows as they arrive, unwrapped and validated, before they reach the log."""
