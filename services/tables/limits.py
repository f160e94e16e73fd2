"""How much one file may hold. docs/files.md states these figures."""

from capwatch.services.common.errors import UserError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000
# openpyxl holds every part of a workbook but its sheets in memory.
MAX_WORKBOOK_PART_BYTES = 50_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_ROWS_OF_EVENT = 10_000
MAX_BAD_ROWS = 100_000


class UnreadableFile(UserError):
    """A file that is refused whole, even where bad rows would be skipped."""


def check(name: str, found: int, most: int, what: str) -> None:
    if found > most:
        raise UnreadableFile(f"{name}: over the limit of {most:,} {what} for one file; split it")
