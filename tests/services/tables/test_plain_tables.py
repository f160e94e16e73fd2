"""The reader of tables that are not events."""

from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest

from capwatch.services.common.errors import UserError
from capwatch.services.tables.columns import Column
from capwatch.services.tables.plain_tables import read_table
from support.files import workbook

COLUMNS = [Column("day", "day", aliases=("date",)), Column("price", "number"), Column("hub", required=False)]


@pytest.mark.parametrize(
    "content",
    [
        "Gas\n\nDate;Volume;Price ($/MMBtu)\n15.07.2025;9;-3,25\n".encode("utf-16"),
        workbook({"About": [["Date"]], "Data": [[], [], ["Day", "Price"], [date(2025, 7, 15), -3.25]]}),
    ],
    ids=["text", "workbook"],
)
def test_the_wanted_columns_are_read(content):
    [(place, values)] = read_table(BytesIO(content), COLUMNS, name="gas")
    assert place.endswith("row 4")
    assert values == {"day": date(2025, 7, 15), "price": Decimal("-3.25"), "hub": None}


def test_every_bad_row_is_named():
    with pytest.raises(UserError, match=r"(?s)row 2: column 'price': expected a number.*row 4: column 'day'"):
        list(read_table(BytesIO(b"day,price\n2025-07-15,x\n2025-07-16,1\n,2\n"), COLUMNS))


def test_a_missing_column_is_named():
    with pytest.raises(UserError, match="with the columns day, price"):
        list(read_table(BytesIO(b"day,cost\n2025-07-15,1\n"), COLUMNS))
