"""Whatever a table holds, each row is read or refused: the reader itself never fails."""

import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from capwatch.services.tables.event_layouts import layouts
from capwatch.services.tables.limits import UnreadableFile
from support.files import received

CELLS = ["", "1", "0.5", "1,234", "2025-07", "Jul-25", "7/1/2025", "0000-00", "12/31/9999 23:59-09:00", "99999",
         "0001-01-01 00:01+09:00", "Y", "NYC", "[]", "[1]", '[{"mw": 1}]', "{}", '{"a": []}', "a=1", "=", "1e999", "(",
         "5%", "9" * 60, "Summer 2025", "²", "\x1f", "x y"]  # fmt: skip


@settings(max_examples=200)
@given(
    st.data(), st.sampled_from(["offer.submitted", "scr.enrolled", "auction.cleared"]) | st.sampled_from([*layouts()])
)
def test_each_row_is_read_or_refused_with_a_reason(data, name):
    columns = {slot.column.name: slot.column.required for slot in layouts()[name].slots}
    headers = [header for header, required in columns.items() if required or data.draw(st.booleans())]
    row = st.lists(st.sampled_from(CELLS), min_size=len(headers), max_size=len(headers))
    text = io.StringIO()
    csv.writer(text).writerows([headers, *data.draw(st.lists(row, min_size=1, max_size=3))])
    try:
        assert all(bool(one.fact) != bool(one.reason) for one in received(text.getvalue(), type=name))
    except UnreadableFile as error:
        assert "holds no events" in str(error)
