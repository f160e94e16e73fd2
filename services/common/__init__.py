"""What every other service may use."""
