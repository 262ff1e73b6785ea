"""One simulated record of two sensors, as each kind of logger would write it."""

import io
import struct
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq

from shm.structure import load_structure
from tests.ingest.reading import at

CAMPBELL_EPOCH = datetime.fromisoformat("1990-01-01")
TOB_STAMP = 0x4D21


@dataclass(frozen=True)
class Record:
    """`a` is a length in metres and `b` a temperature in °F, each with two decimals."""

    moments: list
    a: list
    b: list

    @classmethod
    def drawn(cls, chance, rows=None):
        start = datetime(2024, chance.randint(1, 12), chance.randint(13, 27), chance.randint(0, 23))  # noqa: DTZ001
        step = timedelta(minutes=chance.choice([1, 10, 60]))
        count = rows or chance.randint(8, 30)
        a, b = ([chance.randint(low, high) / 100 for _ in range(count)] for low, high in ((-900, 900), (3000, 7900)))
        return cls([start + number * step for number in range(count)], a, b)

    @property
    def times(self):
        return [at(moment.isoformat()) for moment in self.moments]

    @property
    def step(self):
        return (self.moments[1] - self.moments[0]).total_seconds()

    def rows(self, pattern):
        """`pattern` is a format string of t, a, b, n (from 1), s (seconds from the start) and u (Unix time)."""
        return [
            pattern.format(t=t, a=a, b=b, n=n + 1, s=n * self.step, u=at(t.isoformat()) // 10**6)
            for n, (t, a, b) in enumerate(zip(self.moments, self.a, self.b, strict=True))
        ]


@dataclass(frozen=True)
class Writing:
    """A text format. `aliases` are the columns of a and b; `with_units` says that the file gives their units."""

    head: str
    row: str
    aliases: tuple = ("a", "b")
    with_units: bool = True
    comma: bool = False
    options: dict = field(default_factory=dict)

    def lines(self, record):
        rows = "\n".join(record.rows(self.row))
        rows = rows.replace(".", ",").replace("_", ".") if self.comma else rows
        return [*self.head.format(t=record.moments[0]).splitlines(), *rows.splitlines()]

    def options_for(self, record):
        given = {"start": f"{record.moments[0].isoformat()}Z", "interval": record.step}
        return {"timezone": "UTC"} | {name: given[name] for name in self.options.get("given", ())}

    @property
    def structure(self):
        units = ("mm", "degC") if self.with_units else ("", "")
        sensors = (
            f'[sensors.{name}]\nunit = "{unit}"\naliases = ["{alias}"]\n'
            for name, unit, alias in zip("ab", units, self.aliases, strict=True)
        )
        return load_structure('[structure]\nid = "b"\n' + "".join(sensors))

    def expected(self, record):
        a, b = record.a, record.b
        if self.with_units:
            a, b = [1000 * one for one in a], [(one - 32) / 1.8 for one in b]
        return {"a": dict(zip(record.times, a, strict=True)), "b": dict(zip(record.times, b, strict=True))}


_ISO = "{t:%Y-%m-%d %H:%M:%S}"
_TOA5 = (
    '"TOA5","p","CR6","1","OS","CPU:x","1","t"\n"TIMESTAMP","RECORD","a","b"\n"TS","RN","m","Deg F"\n"","","Smp","Smp"'
)
_DEWESOFT = (
    "Data info\nStart time: {t.month}/{t.day}/{t:%Y %H:%M:%S}.000\nSample rate: 1\n\nEvents\n"
    "Event Type\tEvent\tTime\tComment\n1\tstoring started\t0\t\n\nData1\nTime (s)\ta (m)\tb (°F)"
)
WRITINGS = {
    "iso": Writing("time,a [m],b [°F]", _ISO + ",{a:.2f},{b:.2f}"),
    "unix": Writing("time\ta (m)\tb (°F)", "{u}\t{a:.2f}\t{b:.2f}"),
    "german": Writing("Brücke 7\n\nDatum;Zeit;a;b\n;;m;°F", "{t:%d_%m_%Y;%H:%M};{a:.2f};{b:.2f}", comma=True),
    "remarks": Writing("time,a,b,remark\n,m,°F,", "{t:%d/%m/%Y %H:%M},{a:.2f},{b:.2f},fine"),
    "spaces": Writing("date time a b", _ISO + "  {a:.2f}  {b:.2f}", with_units=False),
    "long": Writing("time,sensor,value,unit", _ISO + ",a,{a:.2f},m\n" + _ISO + ",b,{b:.2f},°F"),
    "hoboware": Writing(
        '"Plot Title: deck"\n"#","Date Time, GMT+00:00","a, m (LGR S/N: 1)","b, °F (LGR S/N: 1)","Stopped (S/N: 1)"',
        "{n},{t:%m/%d/%y %I:%M:%S %p},{a:.3f},{b:.3f},",
    ),
    "hobomobile": Writing('Serial Number:1 --\n\nDate Time - GMT +00:00,"a, (m)","b, (*F)",EOF,', _ISO + ",{a},{b}, ,"),
    "toa5": Writing(_TOA5, '"' + _ISO + '",{n},{a},{b}'),
    "headed parts": Writing("Year,Day,HHMM,a [m],b [°F]", "{t:%Y,%j,%H%M},{a:.2f},{b:.2f}"),
    "mixed array": Writing("", "110,{t:%Y,%-j,%-H%M},{a:.2f},{b:.2f}", ("110.column 5", "110.column 6"), False),
    "geokon": Writing(
        "", "L1,{t:%Y,%-m,%-d,%H%M},0,2.98,21.5,{a:.2f},{b:.2f},{n}", ("L1.column 9", "L1.column 10"), False
    ),
    "dewesoft": Writing(_DEWESOFT, "{s:g}\t{a}\t{b}"),
    "enlight": Writing(
        "4\nCulture: en-US\n\nTimestamp\t# CH 1\t# CH 2",
        "{t:%m/%d/%Y %H:%M:%S}.00000\t1\t1\t15{b:.2f}\t15{b:.2f}",
        ("CH 1 peak 1", "CH 2 peak 1"),
        False,
    ),
    "counted": Writing("a;b\nm;°F", "{a:.2f};{b:.2f}", options={"given": ("start", "interval")}),
    "bare": Writing(
        "Logger 7\nGain: 0.0043\n -0.00027 V\n\n",
        " {a:.2f}  {b:.2f}  1.00",
        ("column 1", "column 2"),
        False,
        options={"given": ("start", "interval")},
    ),
}


def fp2(value):
    """With two decimals: a sign, the exponent 2, and the mantissa."""
    return struct.pack(">H", (value < 0) << 15 | 2 << 13 | round(abs(value) * 100))


def _header(*rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows).encode()


def _seconds(moment):
    return int((moment - CAMPBELL_EPOCH).total_seconds())


def tob1(record):
    head = _header(
        ["TOB1", "p", "CR1000", "1", "OS", "CPU:x", "1", "t"],
        ["SECONDS", "NANOSECONDS", "RECORD", "a", "note", "b"],
        ["SECONDS", "NANOSECONDS", "RN", "m", "", "Deg F"],
        ["", "", "", "Max", "Smp", "Avg"],
        ["ULONG", "ULONG", "ULONG", "IEEE4", "ASCII(4)", "FP2"],
    )
    rows = zip(record.moments, record.a, record.b, strict=True)
    return head + b"".join(
        struct.pack("<IIIf4s", _seconds(t), 0, n, a, b"ok") + fp2(b) for n, (t, a, b) in enumerate(rows)
    )


def tob3(record, split=()):
    """Frames of eight records. Those numbered in `split` hold minor frames of two records and one, and an empty one."""
    size = 16 + 8 * 10
    head = _header(
        ["TOB3", "p", "CR1000", "1", "OS", "CPU:x", "1", "2024-01-01 00:00:00"],
        ["t", f"{record.step:.0f} SEC", size, 1000, TOB_STAMP, "Sec100Usec", 0, 0, 0],
        ["a", "n", "b"],
        ["m", "", "Deg F"],
        ["Smp", "Smp", "Smp"],
        ["IEEE4B", "INT4", "FP2"],
    )

    def part(first, count, flags):
        rows = range(first, first + count)
        body = b"".join(struct.pack(">fi", record.a[n], n) + fp2(record.b[n]) for n in rows)
        footer = struct.pack("<HH", flags and flags | 16 + len(body), TOB_STAMP)
        return struct.pack("<III", _seconds(record.moments[first]), 0, first) + body + footer

    frames, done = [], 0
    while left := len(record.a) - done:
        if left >= 8 and len(frames) not in split:
            frame, done = part(done, 8, 0), done + 8
        else:
            frame = b""
            for count in filter(None, (min(left, 2), min(max(left - 2, 0), 1))):
                frame, done = frame + part(done, count, 0x8000), done + count
            frame += b"\xaa" * (size - len(frame) - 4) + struct.pack("<HH", 0xC000 | size - len(frame), TOB_STAMP)
        frames.append(frame)
    # The card's old contents follow.
    return head + b"".join(frames) + b"\x55" * (2 * size)


def parquet(record, zone="Europe/Berlin"):
    schema = pa.schema(
        [
            ("time", pa.timestamp("us", zone)),
            pa.field("a", pa.float32(), metadata={"unit": "m"}),
            ("remark", pa.string()),
            ("b [°F]", pa.float64()),
        ]
    )
    content = io.BytesIO()
    pq.write_table(
        pa.table([record.times, record.a, ['say "so",\n'] * len(record.a), record.b], schema=schema), content
    )
    return content.getvalue()


BINARY = {"tob1": tob1, "tob3": lambda record: tob3(record, split=(1,)), "parquet": parquet}
