"""Which notices the findings call for, and their text."""
