"""The suppliers' portal: one module for each part, and each names its `router`."""
