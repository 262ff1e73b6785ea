"""Each kind of silent misread that files from the field have shown, on seeded samples of its kind."""

import random
from datetime import datetime, timedelta

import pytest

from ingest.files import FileError, text
from ingest.files.specimens import read_results
from shm.structure import load_structure
from tests.ingest.mutation import RUNS, SEED
from tests.ingest.reading import at, read_file, read_for
from tests.ingest.records import Record

ISO = "{t:%Y-%m-%dT%H:%M:%SZ}"


@pytest.fixture
def chances():
    return (random.Random(f"{SEED} {number}") for number in range(RUNS // 20))


@pytest.fixture
def read(tmp_path):
    return lambda lines, names=("a", "b"), **options: read_file(
        tmp_path / "f", "\n".join(lines) + "\n", names, **options
    )


def test_a_space_in_a_number_is_never_guessed(read, chances):
    for chance in chances:
        record = Record.drawn(chance)
        lines = ["time,b", *(row.replace(".", " ") for row in record.rows(ISO + ",{b:.3f}"))]
        with pytest.raises(FileError, match="--decimal space"):
            read(lines)
        assert read(lines, decimal="space").values("b") == record.b
        assert read(lines, decimal="point").values("b") == [round(1000 * one) for one in record.b]
        # With two decimals, or with thousands and decimals, the file tells.
        assert (
            read(["time,b", *(row.replace(".", " ") for row in record.rows(ISO + ",{b:.2f}"))]).values("b") == record.b
        )
        spaced = read(["time;b", *(row.replace(".", ",") for row in record.rows(ISO + ";1 0{b:.2f}"))])
        assert spaced.values("b") == pytest.approx([1000 + one for one in record.b])


def test_one_cell_does_not_decide_the_decimal_mark_for_the_others(read, chances):
    for chance in chances:
        record = Record.drawn(chance)
        rows = [row.replace(".", ",") for row in record.rows(ISO + ";{b:.3f}")]
        row = chance.randrange(len(rows))
        with pytest.raises(FileError, match="--decimal"):
            read(["time;b", *rows[:row], rows[row][:-1], *rows[row + 1 :]])
        rows = record.rows(ISO + ";{b:.2f}")
        rows[row] = rows[row].replace(".", ",")
        assert read(["time;b", *rows]).values("b") == record.b[:row] + record.b[row + 1 :]


def test_a_minus_may_stand_behind_or_be_brackets(read, chances):
    for chance in chances:
        record, form, mark = Record.drawn(chance), chance.choice(["{}-", "({})"]), chance.choice(".,")
        cells = [(form if one < 0 else "{}").format(f"{abs(one):.2f}").replace(".", mark) for one in record.a]
        assert read(["time\ta", *map("\t".join, zip(record.rows(ISO), cells, strict=True))]).values("a") == record.a


def test_brackets_are_no_minus_in_a_column_that_writes_one(read):
    found = read(["time,a", "1747384200,-1.5", "1747384201,(2.5)", "1747384202,-3.5"])
    assert (found.values("a"), [row.line for row in found.bad]) == ([-1.5, -3.5], [3])


class TestUnits:
    @pytest.fixture
    def value(self, tmp_path):
        def run(heading, unit, **options):
            structure = load_structure(f'[structure]\nid = "b"\n[sensors.x]\nunit = "{unit}"\naliases = ["{heading}"]')
            found = read_for(structure, tmp_path / "f", f'time,"{heading}"\n1747384200,68.0\n', **options)
            return next(iter(found.series["x"].values())), found.warnings

        return run

    def test_a_unit_is_seen_wherever_the_heading_puts_it(self, value, chances):
        places = ["t, ({})", "t ({}) #1234", "t [{}] north", "t (S-TMB 12:34-1), {}, Pier 2", "#1:{}", "t ({}) (north)"]
        units = {"*F": 20, "°F": 20, "oF": 20, "Â°F": 20, "\ufffdF": 20, "deg F": 20, "*C": 68}
        for chance in chances:
            for place in places:
                unit = chance.choice(list(units))
                assert value(place.format(unit), "degC")[0] == pytest.approx(units[unit]), (place, unit)
        assert value("sag [m] north", "mm")[0] == 68_000

    @pytest.mark.parametrize("heading", ["t (F)", "t (Fahr.)", "t [µX] 2", "t (mV) 2", "t (°F) [°C]"])
    def test_what_looks_like_a_unit_and_does_not_fit_refuses_the_file(self, value, heading):
        with pytest.raises(FileError, match="--unit"):
            value(heading, "degC")

    @pytest.mark.parametrize("heading", ["t (north)", "t_F_Avg"])
    def test_what_may_be_a_unit_is_named(self, value, heading):
        number, (warning,) = value(heading, "degC")
        assert (number, "--unit" in warning) == (68, True)

    def test_a_place_is_not_taken_for_a_unit(self, value):
        assert value("Gauge 1, strain, north", "um/m") == (68, [])
        with pytest.raises(FileError, match="a unit or a place"):
            value("Jack (N) 2", "kN")


class TestTimes:
    def test_rows_from_a_clock_that_jumps_and_returns_are_rejected_by_their_lines(self, read, chances, monkeypatch):
        monkeypatch.setattr(text, "BLOCK_BYTES", 3000)
        for chance in chances:
            record = Record.drawn(chance, 600)
            first, count = chance.randrange(1, 570), chance.choice([1, 2, 19])
            jump = timedelta(days=chance.choice([-7300, -400, -40, 40]))
            moments = [t + jump * (first <= n < first + count) for n, t in enumerate(record.moments)]
            rows = Record(moments, record.a, record.b).rows(ISO + ",{a}")
            found = read(["time,a", *(rows[::-1] if (backwards := chance.random() < 0.3) else rows)])
            lines = [601 - n if backwards else n + 2 for n in range(first, first + count)]
            assert [row.line for row in found.bad] == sorted(lines)
            assert sorted(found.times("a")) == record.times[:first] + record.times[first + count :]

    @pytest.mark.parametrize("row", [0, -1])
    def test_a_far_time_at_either_end_is_named(self, read, chances, row):
        for chance in chances:
            record = Record.drawn(chance)
            record.moments[row] += timedelta(days=chance.choice([-7300, -200, 200]))
            found = read(["time,a", *record.rows(ISO + ",{a}")])
            line = 2 + row % len(record.a)
            assert [one.line for one in found.bad] == [line] or f"in line {line}" in found.warnings[0]

    def test_mere_disorder_is_no_loss(self, read, chances):
        for chance in chances:
            record = Record.drawn(chance, chance.choice([5, 8, 40]))
            rows = record.rows(ISO + ",{a}")
            one, other = sorted(chance.sample(range(len(rows)), 2))
            swapped = [*rows[:one], rows[other], *rows[one + 1 : other], rows[one], *rows[other + 1 :]]
            resent = [*rows[:other], *rows[one:other], *rows[other:]]
            for order in (chance.sample(rows, len(rows)), swapped, resent, rows[other:] + rows[:other]):
                found = read(["time,a", *order])
                assert (found.bad, sorted(set(found.times("a")))) == ([], record.times), order

    def test_one_date_does_not_decide_the_order_for_the_others(self, read, chances):
        for chance in chances:
            month, day, hours = chance.randint(1, 5), chance.randint(6, 11), chance.choice([1, 5, 24])
            start = datetime.fromisoformat(f"2025-{month:02}-{day:02}T08:00")
            moments = [t for n in range(20) if (t := start + timedelta(hours=hours * n)).day <= 12]
            rows = [f"{t.month}/{t.day}/{t:%Y %H:%M},1" for t in moments]
            row = chance.randrange(len(rows))
            rows[row] = f"{chance.randint(20, 28)}/{rows[row].partition('/')[2]}"
            try:
                times = read(["time,a", *rows], timezone="UTC").times("a")
            except FileError as error:
                assert "--date-order" in str(error)
            else:
                assert times == [at(t.isoformat()) for n, t in enumerate(moments) if n != row]

    @pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%d/%m/%y %H:%M", "%y/%m/%d %H:%M", "%y%m%d%H%M%S"])
    def test_rows_that_run_through_midnight_settle_the_order(self, read, form):
        moments = [datetime.fromisoformat("2025-05-06T21:00") + timedelta(hours=n) for n in range(6)]
        found = read(["time,a", *(f"{t:{form}},1" for t in moments)], timezone="UTC")
        assert found.times("a") == [at(t.isoformat()) for t in moments]


class TestOptionsAgainstTheFile:
    def test_a_zone(self, read, chances):
        for chance in chances:
            hours, given = chance.randint(-11, 12), chance.randint(-11, 12)
            for option in (hours, given):
                found = read([f'"Date Time, GMT{hours:+03}:00",a', "2025-05-16 08:00,1"], timezone=f"{option:+03}:00")
                assert [f"GMT{hours:+03}:00" in one for one in found.warnings] == [True] * (option != hours)

    @pytest.mark.parametrize(
        ("lines", "options", "words"),
        [
            (["Timezone: Europe/Madrid", "time,a", "2025-05-16 08:00,1"], {"timezone": "UTC"}, "Europe/Madrid"),
            (["Date-Time (EDT),a", "2025-05-16 08:00,1"], {"timezone": "UTC"}, "EDT"),
            (["time;a", "1747384200;0,5", "1747384201;1,250"], {"decimal": "point"}, "a comma in 0,5"),
            (
                ["time,a", *(f"5/{6 + n // 24}/2025 {n % 24}:00Z,1" for n in range(21, 27))],
                {"date_order": "dmy"},
                "mdy",
            ),
            (
                ["time,a", "2025-05-16 08:00,1", "2025-05-16 08:10,1"],
                {"start": "2025-05-16T08:00Z", "interval": 60},
                "600 s",
            ),
            (
                ["time,a", "2025-05-16 08:00,1", "2025-05-16 08:01,1"],
                {"start": "2025-06-16T08:00Z", "interval": 60},
                "--start",
            ),
        ],
    )
    def test_other_options(self, read, lines, options, words):
        (warning,) = read(lines, **options).warnings
        assert words in warning


class TestTheTable:
    def test_a_preamble_uses_up_no_steps(self, read, chances):
        notes = ["Sample period 01:00:00", "Calibration 1: 0.0043", "  -0.00027", "  0.0000001 degC", "", "Serial 17"]
        for chance in chances:
            record = Record.drawn(chance)
            rows = record.rows("{a:.2f} {b:.2f} 1.00 2.00 3.00")
            rows.insert(chance.randrange(len(rows)), "# memory half full")
            options = {"start": f"{record.moments[0]}Z", "interval": record.step}
            found = read([*chance.choices(notes, k=chance.randint(1, 12)), *rows], names=None, **options)
            assert found.series["column 1"] == list(zip(record.times, record.a, strict=True))

    def test_a_line_that_may_or_may_not_be_a_row_is_asked_about(self, read):
        lines, options = ["0.1 0.2", "Readout", "1.5 2.5", "3.5 4.5"], {"start": "2025-05-16T08:00Z", "interval": 1}
        with pytest.raises(FileError, match="--skip-lines 2"):
            read(lines, names=None, **options)
        assert read(lines, names=None, skip_lines=2, **options).values("column 1") == [1.5, 3.5]

    def test_two_sources_never_become_one_series(self, read, chances):
        for chance in chances:
            record = Record.drawn(chance)
            heading, labels = chance.choice([("PIER", "12"), ("Pier", "AB"), ("Lager", "LR"), ("Achse", "12")])
            later = [t + timedelta(seconds=chance.choice([0, 20])) for t in record.moments[:1] + record.moments[1:]]
            piers = (
                record.rows(f"{labels[0]},{ISO},{{a}},1.5"),
                Record(later, record.b, record.b).rows(f"{labels[1]},{ISO},{{a}},2.5"),
            )
            rows = chance.choice([piers[0] + piers[1], [row for pair in zip(*piers, strict=True) for row in pair]])
            with pytest.raises(FileError, match=f"--name-column '{heading}'"):
                read([f"{heading},time,a,b", *rows])
            # Sensors that are named after their pier settle it.
            found = read([f"{heading},time,a,b", *rows], names=[f"{label}.a" for label in labels])
            assert [found.values(f"{label}.a") for label in labels] == [record.a, record.b]

    def test_two_sources_in_a_table_that_names_each_rows_sensor(self, read):
        lines = ["time,pier,sensor,value", *(f"174738420{n},P{pier},a,{pier}" for n in range(3) for pier in (1, 2))]
        with pytest.raises(FileError, match="--name-column 'pier'"):
            read(lines)
        assert read(lines, names=None, name_column="pier").values("P2.a") == [2, 2, 2]

    def test_a_state_that_changes_is_no_source(self, read, chances):
        for chance in chances:
            record = Record.drawn(chance)
            rows = [f"{row},{'dry' if 5 < n < 7 else 'wet'}" for n, row in enumerate(record.rows(ISO + ",{a}"))]
            assert read(["time,a,weather", *rows], names=None, accept_loss=True).values("a") == record.a

    def test_a_table_of_events_is_not_taken_for_the_data(self, read, chances):
        for chance in chances:
            record = Record.drawn(chance, chance.randint(2, 6))
            events = [f"{n}\tmarked\t{n}" for n in range(chance.randint(1, 9))]
            found = read(["No\tEvent\tTime", *events, "", "Time\ta\tb", *record.rows("{u}\t{a}\t{b}")], names=None)
            assert (list(found.series), found.values("a")) == (["a", "b"], record.a)

    def test_a_second_table_is_not_read_into_the_first(self, read):
        with pytest.raises(FileError, match="Line 4 starts a new header"):
            read(["time,a", "1747384200,1", "", "Zeit,c", "1747384201,2"])

    def test_details_beside_the_rows_cost_nothing(self, read, chances):
        details = ["Details", "Series: Temp, °F", "\tDevices", "\t\tMax: 77.0", "Serial Number:\t1234"]
        for chance in chances:
            record = Record.drawn(chance, chance.randint(2, 12))
            rows = record.rows(ISO + "\t{a}\t")
            found = read(
                [
                    "Date Time\ta\tCoupler",
                    *(f"{row}\t{note}" for row, note in zip(rows, details, strict=False)),
                    *rows[5:],
                ],
                names=None,
            )
            assert (found.values("a"), found.bad) == (record.a, [])

    def test_short_rows_are_read_only_where_the_file_shows_them_whole(self, read, chances):
        for chance in chances:
            record, every = Record.drawn(chance, 24), chance.choice([2, 3, 8])
            record.b[:] = [round(20 + one / 50, 2) for one in record.b]

            def rows(last, cut=0, record=record, every=every):
                whole, short = record.rows(ISO + ",{b:.2f}" + last), record.rows(ISO + ",{b:.2f}")
                return ["time,a,b", *(short[n][: -cut or None] if n % every else whole[n] for n in range(24))]

            assert read(rows(",3.38")).values("a") == record.b
            for doubtful in (rows(",3.38", cut=1), rows(",{b:.2f}")):
                with pytest.raises(FileError, match="--ragged"):
                    read(doubtful)

    def test_running_numbers_are_no_strengths(self, tmp_path, chances):
        path = tmp_path / "cores.csv"
        for chance in chances:
            first = chance.choice([1, 101])
            title = chance.choice(["specimen\n", "Nr.\n", "Probe\n", ""])
            path.write_text(title + "".join(f"{first + n}\n" for n in range(chance.randint(6, 12))))
            with pytest.raises(ValueError, match="running numbers"):
                read_results(path)
            assert read_results(path, column="1").values[0] == first
        path.write_text("fc\n34\n35\n36\n")
        assert read_results(path).values == [34, 35, 36]
