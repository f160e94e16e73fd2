"""The error for anything that the user can put right."""


class UserError(Exception):
    """An error that the user can put right. It is shown as its message alone, with exit code 1."""
