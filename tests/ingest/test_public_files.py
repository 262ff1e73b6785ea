"""Every public file, imported, against its values as plain Python reads them."""

import csv
import io
import struct
import zipfile
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal

import pytest

from shm.monitor.definitions import apply_definition
from shm.monitor.drafting import draft_structure
from shm.monitor.importing import import_files, import_options
from tests.ingest.reading import at, pairs
from tests.support import shared_file

OPENLAB = ["09_08_25", "10_43_20", "12_05_10", "13_43_17", "16_07_15", "17_39_40", "18_30_51"]


@pytest.fixture
def imported(installation):
    """Draft a structure from the file and import it, as in a user's first hour. Gives each column's readings."""

    def run(path, **given):
        options = import_options(**{"timezone": "UTC"} | given)
        apply_definition(installation, draft_structure("b", path, options))
        report = import_files(installation, "b", [path], options)
        assert (report.failures, report.counts.rejected, report.counts.conflicts) == ([], 0, 0)
        applied = installation.structure("b")

        def readings(label):
            sensor = applied.structure.sensor_named(label)
            return pairs(*installation.store.read(applied.series[sensor.name]))

        readings.sensor = applied.structure.sensor_named
        readings.counts = report.counts
        return readings

    return run


def microseconds(seconds):
    return int((Decimal(seconds.replace(",", ".")) * 10**6).quantize(1, ROUND_HALF_UP))


def number(text):
    return None if text == "NAN" else float(text.replace(",", "."))


@pytest.mark.parametrize("name", OPENLAB)
def test_openlab(imported, name):
    path = shared_file(f"data/openlab/MD_2025_05_06_{name}.txt")
    lines = [line.split("\t") for line in path.read_text("cp1252").splitlines()]
    names, rows = lines[8], [row for row in lines[37:] if row[0]]
    day, clock = lines[12][0].removeprefix("T0 =").split()
    start = at(f"{'-'.join(day.split('.')[::-1])}T{clock}")
    assert len(rows) == int(lines[6][0].split()[1])

    readings = imported(path)
    for place, label in enumerate(names):
        if label.startswith("Zeit"):
            times = [start + microseconds(row[place]) for row in rows]
        else:
            assert readings(label) == list(zip(times, (number(row[place]) for row in rows), strict=True))
    cells = [row[place] for row in rows for place, label in enumerate(names) if not label.startswith("Zeit")]
    codes = sum(number(cell) in (-1e6, -2e6) for cell in cells)
    assert (readings.counts.stored, readings.counts.missing) == (len(cells) - codes, codes)
    gauge = readings.sensor("DMS_1")
    assert (gauge.kind, gauge.unit, gauge.interval) == ("strain", "µm/m", int(lines[13][0].split()[1][1:]) * 1000)


@pytest.mark.parametrize("run", ["01", "02", "03"])
def test_nebraska(imported, run):
    path = shared_file(f"data/nebraska/STEEL_50MPH_{run}.csv")
    names, *rows = csv.reader(path.read_text().splitlines())
    readings = imported(path, start="2020-01-01T00:00:00Z")
    times = [at("2020-01-01") + microseconds(row[0]) for row in rows]
    for place, label in enumerate(names[1:], 1):
        assert readings(label) == list(zip(times, (float(row[place]) for row in rows), strict=True))


@pytest.mark.parametrize(("name", "suffix"), [("tamar_traffic_load", ""), ("portpirie", "-01-01")])
def test_extremes(imported, name, suffix):
    path = shared_file(f"data/extremes/{name}.csv")
    names, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert imported(path)(names[1]) == [(at(time + suffix), float(value)) for time, value in rows]


def rows_in(path):
    with zipfile.ZipFile(path) as archive:
        texts = [archive.read(name).decode("cp1252") for name in archive.namelist()]
    return [row for text in texts for row in list(csv.reader(io.StringIO(text)))[1:] if row]


def test_unibw_temperatures(imported):
    path = shared_file("data/unibw/TemperatureData2022-04-11.zip")
    expected = {
        at(datetime.strptime(row[0] + "Z", "%d.%m.%Y %H:%M:%S.%f%z").isoformat()): float(row[1])
        for row in rows_in(path)
    }
    assert imported(path)("Air Temperature") == sorted(expected.items())


def test_unibw_strain_has_day_and_month_swapped(imported):
    path = shared_file("data/unibw/UniBw_2022-04-11_support_02_loweringDMS_CNAt100Hz.csv.zip")
    expected = [(at(time.replace("2022-11-04", "2022-04-11")), float(value)) for time, value in rows_in(path)]
    assert imported(path, date_order="ydm")("DMS_CN") == expected


@pytest.mark.parametrize("name", ["sapflow_1min", "teros"])
def test_toa5(imported, name):
    path = shared_file(f"data/loggers/toa5_compass_{name}.dat")
    _, names, _, _, *rows = csv.reader(path.read_text().splitlines())
    readings = imported(path, timezone="-05:00")
    for place, label in enumerate(names[3:], 3):
        assert readings(label) == [(at(row[0] + "-05:00"), number(row[place])) for row in rows]


def lvm_rows(path):
    return [line.split("\t") for line in path.read_text("cp1252").splitlines()[23:]]


def test_lvm_without_a_time_column(imported):
    path = shared_file("data/loggers/lvm_short.lvm")
    readings = imported(path)
    times = [at("2013-02-19T09:51:40.727189") + microseconds(str(n * Decimal("3.90625e-5"))) for n in range(10)]
    for place, label in enumerate(["Excitation (Trigger)", "Response (Trigger)"], 1):
        assert readings(label) == list(zip(times, (number(row[place]) for row in lvm_rows(path)), strict=True))


def test_lvm_with_comments(imported):
    path = shared_file("data/loggers/lvm_with_comments.lvm")
    readings, start = imported(path), at("2020-08-07T09:47:02.101084")
    for place, label in enumerate(["Pressão ABS.", "Temperatura", "Volume"], 1):
        assert readings(label) == [(start + microseconds(row[0]), number(row[place])) for row in lvm_rows(path)]


def test_tdms(imported):
    """Its second segment holds seven interleaved channels of 16 bits, which span 10 V either way."""
    path = shared_file("data/loggers/tdms_raw1.tdms")
    content, segment = path.read_bytes(), 4096
    raw = struct.unpack_from("<14000h", content, segment + 28 + struct.unpack_from("<Q", content, segment + 20)[0])
    readings = imported(path)
    names = ["First Channel", "Second Chan", "Third Chan", "Fourth Chan", "Fifth Chan", "Sixth Chan", "Seventh Cha"]
    for place, label in enumerate(names):
        times, values = zip(*readings(label), strict=True)
        assert times == tuple(at("2016-12-15T22:35:21") + 20 * n for n in range(2000))
        assert values == pytest.approx([count * 10 / 32767 for count in raw[place::7]], rel=1e-12)
