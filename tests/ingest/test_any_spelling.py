"""One series, written in many ways, gives the same readings or a refusal that names the option to give."""

import gzip
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from hypothesis import given, note, settings
from hypothesis import strategies as st

from ingest.files import FileError
from tests.ingest.reading import at, read_file

# With the order of day and month that the user would give when asked.
SPELLINGS = {
    "%Y-%m-%dT%H:%M:%SZ": None,
    "%Y-%m-%d %H:%M:%S.000": None,
    "%Y/%m/%d %H:%M:%S": None,
    "%Y%m%d%H%M%S": None,
    "%d.%m.%Y %H:%M:%S": "dmy",
    "%d/%m/%Y %H:%M:%S": "dmy",
    "%d-%m-%y %H:%M:%S": "dmy",
    "%m/%d/%Y %I:%M:%S %p": "mdy",
    "%m/%d/%y %H:%M:%S": "mdy",
    "%d-%b-%Y %H:%M:%S": None,
    "%d.%m.%Y|%H:%M:%S": "dmy",
    "%Y-%m-%d|%H:%M:%S": None,
    "unix": None,
    "unix ms": None,
    "excel": None,
}
NAMES = ("Dehnung", "Brücke")
UNITS = ("µm/m", "°C")


def time_cells(moment, spelling, mark):
    if spelling.startswith("unix"):
        return [str(int(moment.timestamp()) * (1000 if "ms" in spelling else 1))]
    if spelling == "excel":
        return [f"{moment.timestamp() / 86400 + 25569:.8f}".replace(".", mark)]
    return moment.strftime(spelling).split("|")


def number(value, mark, grouped):
    return format(value, ",f" if grouped else "f").translate({44: "." if mark == "," else ",", 46: mark})


def table(series, spelling, mark, grouped, layout):
    clock = ["Date", "Time"] if "|" in spelling else ["Time"]
    rows = [
        (time_cells(moment, spelling, mark), [number(one, mark, grouped) for one in values])
        for moment, values in series
    ]
    if layout == "long":
        body = [
            [*when, name, cell, unit]
            for when, cells in rows
            for name, cell, unit in zip(NAMES, cells, UNITS, strict=True)
        ]
        return [[*clock, "Sensor", "Value", "Unit"], *body]
    head = [[*clock, *(f"{name} [{unit}]" for name, unit in zip(NAMES, UNITS, strict=True))]]
    if layout == "units row":
        head = [[*clock, *NAMES], [*[""] * len(clock), *UNITS]]
    return head + [[*when, *cells] for when, cells in rows]


@st.composite
def series(draw):
    start = datetime(2015, 1, 1, tzinfo=UTC) + timedelta(seconds=draw(st.integers(0, 300_000_000)))
    step = timedelta(seconds=draw(st.sampled_from([1, 600, 86_400, 5 * 86_400])))
    places = draw(st.integers(0, 4))
    value = st.integers(-(10**7), 10**7).map(lambda whole: Decimal(whole).scaleb(-places))
    return [
        (start + n * step, values)
        for n, values in enumerate(draw(st.lists(st.tuples(value, value), min_size=1, max_size=8)))
    ]


@settings(max_examples=300)
@given(
    series(),
    st.sampled_from(list(SPELLINGS)),
    st.sampled_from([",", ";", "\t", "|", "  "]),
    st.sampled_from(".,"),
    st.sampled_from(["brackets", "units row", "long"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sets(st.sampled_from(["grouped", "title", "empty rows", "quoted", "trailing", "gzip"])),
)
def test_one_series_in_any_spelling(tmp_path_factory, series, spelling, separator, mark, layout, encoding, end, habits):
    def cell(text):
        return f'"{text}"' if "quoted" in habits or separator[0] in text or (not text and separator == "  ") else text

    # Where commas part the cells, nobody groups thousands with points.
    grouped = "grouped" in habits and separator + mark != ",,"
    lines = [
        separator.join(map(cell, row)) + separator * ("trailing" in habits)
        for row in table(series, spelling, mark, grouped, layout)
    ]
    if "empty rows" in habits:
        lines = [*lines[:-1], "", lines[-1], ""]
    if "title" in habits:
        lines = ["Messung an der Brücke, Feld 2", "", *lines]
    content = (end.join(lines) + end).encode(encoding)
    path = tmp_path_factory.getbasetemp() / "series"
    path.write_bytes(gzip.compress(content) if "gzip" in habits else content)

    note(repr(lines))
    answers = {"timezone": "UTC", "date-order": SPELLINGS[spelling], "decimal": "point" if mark == "." else "comma"}
    answers["time-format"] = "excel"
    options = {}
    while True:
        try:
            found = read_file(path, names=NAMES, **options)
            break
        except FileError as error:
            asked = re.search(r"--(timezone|date-order|decimal|time-format)", str(error))
            assert asked, error
            assert asked[1].replace("-", "_") not in options, error
            options[asked[1].replace("-", "_")] = answers[asked[1]]
    assert found.bad == []
    assert found.units == dict(zip(NAMES, UNITS, strict=True))
    for place, name in enumerate(NAMES):
        assert found.series[name] == [(at(moment.isoformat()), float(values[place])) for moment, values in series]
