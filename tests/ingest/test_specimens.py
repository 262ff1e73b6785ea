import pytest

from ingest.files.specimens import read_results


def read(tmp_path, text, encoding="utf-8", **options):
    (path := tmp_path / "series.txt").write_bytes(text.encode(encoding))
    return read_results(path, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("35.1\n34.2\n1035.5", None),
        ("Prüfung vom 3. Mai\r\n\r\nf_c [N/mm²]\r\n35,1\r\n\r\n34,2\r\n1.035,5\r\n", "N/mm²"),
        ("Strength, MPa\n35,1\n34,2\n1035,5\n", None),
        ('f_c (MPa)\n"35,1"\n"34,2"\n"1035,5"\n', "MPa"),
        ("Nr;Last [kN];\n1;35,1;\n2;34,2;\n;;\n3;1035,5;\n", "kN"),
        ("core,f_c\nA,35.1\nB,34.2\n# C broke\nD,1035.5\n", None),
        ("35.1 MPa\n34.2 MPa\n1035.5MPa\n", "MPa"),
        ("35.1, 34.2, 1035.5\n", None),
        ("35.1 34.2 1035.5\n", None),
    ],
)
def test_a_series_reads_the_same_however_it_was_saved(tmp_path, text, unit, encoding):
    results = read(tmp_path, text, encoding)
    assert results.values == [35.1, 34.2, 1035.5]
    assert unit is None or results.unit == unit


@pytest.mark.parametrize(
    ("text", "cause", "option", "values"),
    [
        ("1,878\n2,306\n1,975", "--decimal", {"decimal": "comma"}, [1.878, 2.306, 1.975]),
        ("1,878\n2,306\n1,975", "--decimal", {"decimal": "point"}, [1878, 2306, 1975]),
        ("1,35\n2,37\n3,34", "one number or two", {"decimal": "point"}, [35, 37, 34]),
        ("area;load\n400;35\n410;37", "--column", {"column": "load"}, [35, 37]),
    ],
)
def test_what_is_ambiguous_is_refused_and_the_option_settles_it(tmp_path, text, cause, option, values):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)
    assert read(tmp_path, text, **option).values == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("35.1\n3A.2\n36", "line 2 is not a number"),
        ("3A.2\n35.1\n36", "line 1 is not a number"),
        ("f_c\nca. 34.2\n35.1\n36", "line 2 is not a number"),
        ("f_c\n#DIV/0!\n35.1\n36", "line 2 is not a number"),
        ("f_c\n３５.１\n35.1\n36", "line 2 is not a number"),
        ("A;35.1\nB;34.2\nMean;34.65", "Line 3 sums up"),
        ("35 MPa\n36 kN", "one unit"),
    ],
)
def test_a_line_that_is_no_result_is_named(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


def test_a_specimen_without_a_result_is_reported(tmp_path):
    results = read(tmp_path, "A;35.1\nB;-\nC;34")
    assert (results.values, results.without_result) == ([35.1, 34], [2])
