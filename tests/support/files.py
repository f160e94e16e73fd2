"""Files for tests, and what the reader makes of them."""

from io import BytesIO

from openpyxl import Workbook

from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.reading import read_events


def workbook(sheets, prepare=None):
    """`sheets` are rows by title. `prepare` is given the workbook before it is saved."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if prepare:
        prepare(book)
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def received(content, name="file", **options):
    data = content.encode() if isinstance(content, str) else content
    return list(read_events(BytesIO(data), name, ReadOptions(**options)))


def stated(content, name="file", **options):
    """The events of a good file, without ids, times and defaults."""
    found = received(content, name, **options)
    assert [one.reason for one in found if not one.fact] == []
    return [
        {"type": one.fact.type} | one.fact.model_dump(mode="json", exclude={"id", "time"}, exclude_defaults=True)
        for one in found
    ]


def notes(content, name="file", **options):
    """What the reader says it assumed or passed over."""
    said = []
    received(content, name, note=said.append, **options)
    return said


def refusals(content, name="file", **options):
    return [f"{one.origin}: {one.reason}" for one in received(content, name, **options) if not one.fact]


def refusal(content, name="file", **options):
    [only] = refusals(content, name, **options)
    return only


def saved(capwatch, name, content):
    path = capwatch.folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
