import gzip
import zipfile
from datetime import UTC, date, datetime

import pytest

from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.lbmp import read_lbmps
from capwatch.services.tables.options import DEFAULTS, ReadOptions
from capwatch.tariff.curve_reset.marginal_cost import local, midnight
from capwatch.tariff.curve_reset.net_revenue import PRICE_SCALE

NYISO = '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)","Marginal Cost Congestion ($/MWH"'
FALL, SPRING = date(2024, 11, 3), date(2024, 3, 10)


def intervals(day, step, hours):
    """Each with its own price: n dollars and a cent."""
    start = midnight(day)
    starts = range(start, start + hours * 3600, step)
    return [(since, since + step, n * PRICE_SCALE + PRICE_SCALE // 100) for n, since in enumerate(starts)]


def nyiso_lines(wanted):
    lines = []
    for n, (start, end, _) in enumerate(wanted):
        stamp = f"{local(start):%m/%d/%Y %H:%M}" if end - start == 3600 else f"{local(end):%m/%d/%Y %H:%M:%S}"
        lines += [
            f'"{stamp}","{name}",0,{price},0,0' for name, price in (("H Q", 9), ("N.Y.C.", f"{n}.01"), ("WEST", 9))
        ]
    return lines


@pytest.fixture
def read(tmp_path):
    def from_lines(header, lines, encoding="utf-8", **more):
        (path := tmp_path / "prices.csv").write_text("\r\n".join([header, *lines, ""]), encoding)
        return read_lbmps([path], "J", ReadOptions(dates="mdy"), **more)

    return from_lines


@pytest.mark.parametrize("step", [3600, 300])
@pytest.mark.parametrize(("day", "hours"), [(FALL, 25), (SPRING, 23)])
@pytest.mark.parametrize("saved", ["as published", "newest first", "sorted by the clock", "utf-16", "semicolons"])
def test_nyisos_layout_is_read_through_both_clock_changes(read, step, day, hours, saved):
    wanted = intervals(day, step, hours)
    header, lines = NYISO, nyiso_lines(wanted)
    if saved == "newest first":
        lines.reverse()
    if saved == "sorted by the clock":
        lines.sort(key=lambda line: line.split(",")[0])
    if saved == "semicolons":
        header, *lines = (line.replace(",", ";").replace(".01", ",01") for line in (header, *lines))
    assert read(header, lines, "utf-16" if saved == "utf-16" else "utf-8") == wanted


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("start,price", lambda start, _: local(start).isoformat()),
        ("Interval End,LBMP", lambda _, end: f"{datetime.fromtimestamp(end, UTC):%Y-%m-%dT%H:%MZ}"),
        ("start,Time Zone,price", lambda start, _: f"{local(start):%Y-%m-%d %H:%M,%Z}"),
        ("start,price", lambda start, _: f"{local(start):%d %b %Y %I:%M %p %Z}"),
    ],
)
@pytest.mark.parametrize("step", [3600, 900])
def test_a_plain_file_that_gives_offsets_may_be_in_any_order(read, header, stamp, step):
    wanted = intervals(FALL, step, 25)
    lines = [f"{stamp(start, end)},{n}.01" for n, (start, end, _) in enumerate(wanted)]
    assert read(header, lines[1::2] + lines[::2]) == wanted


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize(
    ("header", "clock"),
    [("Time Stamp (UTC)", "04:00"), ("start (GMT)", "04:00"), ("end (EST)", "00:00"), ("start (Eastern)", "00:00")],
)
def test_a_time_zone_in_the_header_holds_for_its_column(read, delimiter, header, clock):
    # Each is the hour from midnight on July 1 in New York, which is 04:00 UTC and 23:00 EST.
    assert read(f"{header}{delimiter}lbmp", [f"2024-07-01 {clock}{delimiter}0.01"]) == intervals(
        date(2024, 7, 1), 3600, 1
    )


def test_prices_stay_exact(read):
    found = read("start,lbmp", ["2024-07-01 00:00,999999.999999999", "2024-07-01 01:00,-0.1"])
    assert [price for _, _, price in found] == [999_999_999_999_999, -100_000_000]


def test_rtd_intervals_vary_in_length_and_a_long_silence_is_a_gap(read):
    lines = [f"2024-07-01 00:{clock},1" for clock in ("05:00", "10:00", "12:30", "15:00", "20:00", "25:00", "55:00")]
    lengths = [[end - start for start, end, _ in read("end,lbmp", lines, longest_minutes=most)] for most in (15, 30)]
    assert lengths == [[300, 300, 150, 150, 300, 300, 300], [300, 300, 150, 150, 300, 300, 1800]]


def test_folders_zips_and_gzip_are_read_together_and_may_repeat_a_day(tmp_path):
    days = [intervals(date(2024, 11, day), 300, 25 if day == 3 else 24) for day in (2, 3, 4)]
    texts = ["\n".join([NYISO, *nyiso_lines(day), ""]) for day in days]
    with zipfile.ZipFile(tmp_path / "month.zip", "w") as archive:
        for n in (0, 1):
            archive.writestr(f"{n}.csv", texts[n])
    (tmp_path / "again.csv").write_text(texts[1])
    (tmp_path / "last.csv.gz").write_bytes(gzip.compress(texts[2].encode()))
    (tmp_path / "notes.md").write_text("Not prices.")
    assert read_lbmps([tmp_path], "J", DEFAULTS) == [interval for day in days for interval in day]


@pytest.mark.parametrize(
    ("header", "lines", "cause"),
    [
        ("start,lbmp", ["2024-07-01 00:00,1", "2024-07-01 01:00,"], "row 3: column 'lbmp': expected a value"),
        ("start,lbmp", ["2024-07-01 00:00,1", "2024-07-01 01:00,NaN"], "row 3: column 'lbmp'"),
        ("start,lbmp", ["2024-07-01 00:00,1", "2024-07-01 01:00,1,234.50"], "row 3"),
        ("start,lbmp", ["2024-07-01 00:00,1", "2024-02-30 01:00,1"], "row 3: column 'start'"),
        ("start,lbmp", ["2024-07-01 00:00,x"] * 25, "row 21: .*\nand 5 more$"),
        ("start,lbmp", ["2024-07-01 00:00,1e9"], "row 2: expected an LBMP under"),
        ("start,lbmp", ["1989-12-31 23:00,1"], "row 2: expected a time from 1990 to 2099"),
        ("start,lbmp", ["2024-07-01 00:00,1", "2024-07-01 00:00,2"], "different LBMP for Load Zone J at 2024-07-01"),
        ("start,lbmp", ["2024-03-10 02:00,1"], "clocks skip 2024-03-10 02:00"),
        ("end,lbmp", [f"2024-11-03 01:{minute},1" for minute in (10, 20, 10, 30, 20)], "repeated hour of 2024-11-03"),
        ("start,LBMP ($/MW-month)", ["2024-07-01 00:00,1"], r"in \$/MWh, not in \$/MW-month"),
        ("start (PST),lbmp", ["2024-07-01 00:00,1"], "New York, UTC, EST or EDT, got 'pst'"),
        ("day,lbmp", ["2024-07-01,1"], "expected a column of times"),
        ("start,name,lbmp", ["2024-07-01 00:00,WEST,1"], "no LBMP for Load Zone J"),
        ("start,name,lbmp", ["2024-07-01 00:00,N.Y.C.,1", "2024-07-01 01:00,,1"], "row 3: expected a zone"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(read, header, lines, cause):
    with pytest.raises(UserError, match=rf"prices\.csv.*{cause}"):
        read(header, lines)


def test_an_empty_folder_a_broken_zip_and_mixed_intervals_are_refused(tmp_path):
    with pytest.raises(UserError, match="holds no file"):
        read_lbmps([tmp_path], "J", DEFAULTS)
    for step in (300, 3600):
        (tmp_path / f"{step}.csv").write_text("\n".join([NYISO, *nyiso_lines(intervals(FALL, step, 25))]))
    with pytest.raises(UserError, match="differ in their intervals"):
        read_lbmps([tmp_path], "J", DEFAULTS)
    (tmp_path / "0.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(UserError, match=r"0\.zip: the zip archive cannot be read"):
        read_lbmps([tmp_path], "J", DEFAULTS)
