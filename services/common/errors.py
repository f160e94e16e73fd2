"""What a user can put right."""


class UserError(Exception):
    """Shown as its message alone, with exit code 1."""
