"""A temporary database that groups a file's rows and finds repeated keys, so memory does not grow with the file."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter

from capwatch.services.tables.limits import MAX_ROWS_OF_EVENT
from capwatch.services.tables.rows import Row


class RowStore:
    def __init__(self) -> None:
        # With no name, SQLite makes a private file once its cache is full, and deletes it on closing.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.execute("PRAGMA journal_mode = OFF")
        self._db.execute("CREATE TABLE rows (key TEXT, number INT, row BLOB, PRIMARY KEY (key, number)) WITHOUT ROWID")
        self._db.execute("CREATE TABLE seen (key TEXT PRIMARY KEY, content TEXT, place TEXT) WITHOUT ROWID")

    def close(self) -> None:
        self._db.close()

    def grouped(self, keyed: Iterable[tuple[str, Row]]) -> Iterator[list[Row]]:
        """The rows of each key, wherever they stand, in the order in which the keys first come.

        A key with too many is cut off one row past the limit.
        """
        self._db.execute("DELETE FROM rows")
        packed = ((key, row.number, pickle.dumps((row.cells, row.values, row.faults))) for key, row in keyed)
        self._db.executemany("INSERT INTO rows VALUES (?, ?, ?)", packed)
        firsts = "SELECT key, min(number) AS first FROM rows GROUP BY key"
        found = self._db.execute(f"SELECT first, number, row FROM ({firsts}) JOIN rows USING (key) ORDER BY 1, 2")
        for _, group in groupby(found, itemgetter(0)):
            yield [Row(number, *pickle.loads(row)) for _, number, row in islice(group, MAX_ROWS_OF_EVENT + 1)]

    def earlier(self, key: str, content: str, place: str) -> tuple[str, bool] | None:
        """The place of an earlier row with this key, if there is one, and whether its content differs."""
        if self._db.execute("INSERT OR IGNORE INTO seen VALUES (?, ?, ?)", (key, content, place)).rowcount:
            return None
        first, stated = self._db.execute("SELECT place, content FROM seen WHERE key = ?", (key,)).fetchone()
        return first, stated != content
