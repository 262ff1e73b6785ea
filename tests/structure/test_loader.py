import pickle
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shm.examples import example_names, example_text
from shm.structure import StructureError, load_structure
from shm.structure.lines import KeyLines
from shm.structure.text import decode_text
from shm.times import DAY, MINUTE, SECOND, WEEK, YEAR, parse_time

WHOLE = Path(__file__).with_name("every_section.toml").read_text(encoding="utf-8")
HEAD = '[structure]\nid = "b"\n'


def changed(old, new):
    assert old in WHOLE
    return WHOLE.replace(old, new, 1)


def problems(text):
    with pytest.raises(StructureError) as caught:
        load_structure(text)
    return caught.value.problems


def test_an_id_is_enough():
    structure = load_structure(HEAD)
    assert (structure.name, structure.timezone.key, structure.sensors, structure.limit_states) == ("b", "UTC", {}, {})


def test_times_and_rates_become_microseconds():
    structure = load_structure(WHOLE)
    assert structure.built == parse_time("1978-05-31T23:00:00Z")
    assert structure.service_life == 100 * YEAR
    assert [sensor.interval for sensor in structure.sensors.values()] == [SECOND // 10, 10 * MINUTE, MINUTE]
    assert structure.thresholds["stress"].on_delay == 2 * SECOND


def test_constants_definitions_and_units_are_folded_into_formulas():
    structure = load_structure(WHOLE)
    assert structure.signals["tendon_stress"].expression.evaluate({"tendon": 450}) == pytest.approx(1000)
    g = structure.limit_states["tendon_stress"].g
    assert g.evaluate({"f_p": 1600, "P_v": 450}) == pytest.approx(200)
    assert structure.thresholds["midspan"].response.evaluate({"P": 74}) == pytest.approx(10)


def test_a_signal_of_a_signal_rests_on_sensors_alone():
    structure = load_structure(WHOLE + '[signals.heavy]\nexpression = "load + tendon"\nunit = "MN"\n')
    assert structure.sensors_of("heavy") == ("tendon", "w_mid")
    assert structure.signals["heavy"].expression.evaluate({"w_mid": 10, "tendon": 26}) == pytest.approx(0.1)


@pytest.mark.parametrize("formula", ["dL / L", "defined", "computed"])
def test_a_ratio_keeps_its_size_in_microstrain_however_it_is_reached(formula):
    text = HEAD + (
        '[sensors.dL]\nunit = "mm"\n[constants]\nL = "2000 mm"\n[definitions]\ndefined = "dL / L"\n[signals]\n'
        f'computed = {{ expression = "dL / L" }}\nstrain = {{ expression = "{formula}", unit = "um/m" }}'
    )
    assert load_structure(text).signals["strain"].expression.evaluate({"dL": 1}) == pytest.approx(500)


def test_a_share_that_a_model_gives_keeps_its_size_in_per_cent():
    bar = '[models.bar]\nkind = "corrosion"\ndiameter = "20 mm"\nrate = "0.1 mm/year"\nage = "10 years"'
    assert load_structure(HEAD + bar).compile("bar.remaining", "%").evaluate({}) == pytest.approx(100 * (18 / 20) ** 2)


@pytest.mark.parametrize(("value", "warned"), [("900", True), ('"900 MPa"', False), ("0", False)])
def test_a_bare_number_for_a_definition_is_told_its_unit(value, warned):
    warnings = load_structure(WHOLE + f"[scenarios.slack]\nset = {{ sigma_p = {value} }}").warnings
    assert any("taken to be in kN/mm^2" in warning for warning in warnings) == warned


@pytest.mark.parametrize(
    ("keys", "warnings"),
    [("warning = 90\nalarm = 150", 1), ('direction = "below"\nalarm = -5', 1), ('change_over = "1 h"\nalarm = 150', 0)],
)
def test_a_level_that_no_valid_reading_reaches_is_warned_of(keys, warnings):
    text = HEAD + f'[sensors.w]\nvalid_range = [0, 100]\n[thresholds.t]\nsignal = "w"\n{keys}'
    assert ["raises no alarm" in one for one in load_structure(text).warnings] == [True] * warnings


def test_a_scenario_sees_the_intact_structure_on_its_right_side():
    text = changed('A_p = "0.75 * A_p", P_v = "0.75 * P_v"', 'A_p = "3 cm^2", P_v = "2 * sigma_p * A_p"')
    g = load_structure(text).scenarios["broken_strands"].limit_states["tendon_stress"].g
    assert g.evaluate({"f_p": 0, "P_v": 150}) == pytest.approx(-1000)


def test_a_loaded_structure_compiles_one_more_formula():
    structure = load_structure(WHOLE)
    assert structure.compile("2 * sigma_p", "GPa").evaluate({"P_v": 450}) == pytest.approx(2)
    with pytest.raises(ValueError, match="is measured"):
        structure.compile("w_mid")


def test_a_plain_constant_can_be_the_power_of_a_quantity():
    text = changed('g = "R - P"', 'g = "R**m - P**n"').replace("[constants]", "[constants]\nm = 3")
    g = load_structure(text.replace("[definitions]", '[definitions]\nn = "6 - m"')).limit_states["bending"].g
    assert g.evaluate({"R": 3, "P": 2}) == pytest.approx(19)


def test_a_scenario_changes_a_plain_constant():
    text = changed('g = "R - P"', 'g = "share * R - P"').replace("[constants]", "[constants]\nshare = 1")
    scenario = load_structure(text + "[scenarios.half]\nset = { share = 0.5 }").scenarios["half"]
    assert scenario.limit_states["bending"].g.evaluate({"R": 10, "P": 2}) == pytest.approx(3)


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode_text("µm/m ".encode() + b"Br\xfccke") == "µm/m Brücke"


def test_monitors_get_their_defaults_from_the_kind_of_sensor():
    variables = load_structure(WHOLE).variables
    maxima, level = variables["P"].monitor, variables["P_v"].monitor
    assert (maxima.part, maxima.block, maxima.min_blocks, maxima.model_cov) == ("traffic", DAY, 90, 0.07)
    assert (level.part, level.window) == ("total", WEEK)


def test_a_monitored_variable_may_have_another_unit_than_its_signal():
    structure = load_structure(changed('cov = 0.06\nunit = "kN"', 'cov = 0.06\nunit = "MN"'))
    assert structure.variables["P_v"].monitor.conversion == pytest.approx((1e-3, 0))


def test_values_may_carry_their_own_unit():
    structure = load_structure(changed("warning = 1300", 'warning = "1.3 GPa"').replace("std = 20", 'std = "0.02 MN"'))
    assert structure.thresholds["stress"].warning == pytest.approx(1300)
    assert structure.variables["R"].distribution.std == pytest.approx(20)


def test_a_spread_of_temperature_ignores_the_zero_of_its_scale():
    text = HEAD + '[variables.T]\ndistribution = "normal"\nmean = "293.15 K"\nstd = "5 K"\nunit = "degC"'
    temperature = load_structure(text).variables["T"].distribution
    assert (temperature.mean, temperature.std) == pytest.approx((20, 5))


def test_a_model_without_units_takes_its_response_in_the_unit_of_the_signal():
    text = HEAD + (
        '[sensors.w]\nunit = "mm"\n[variables.P]\ndistribution = "normal"\nmean = 150\nstd = 45\n'
        '[limit_states.a]\ng = "420 - P"\n'
        '[thresholds.t]\nsignal = "w"\nlimit_state = "a"\nvariable = "P"\nresponse = "P / 7.4"'
    )
    assert load_structure(text).thresholds["t"].response.evaluate({"P": 74}) == pytest.approx(10)


def test_age_is_in_years_whatever_the_unit_of_a_rate():
    text = changed('g = "R - P"', 'g = "R - P - loss * age"').replace("[constants]", '[constants]\nloss = "1 kN/day"')
    assert load_structure(text).limit_states["bending"].g.evaluate({"R": 0, "P": 0, "age": 2}) == pytest.approx(-730.5)


@pytest.mark.parametrize("found", ["w_mid", "LWA_4", " lwa_4 ", "LWA_4 CH=45", "W_MID"])
def test_a_sensor_is_found_by_the_names_that_loggers_give_it(found):
    assert load_structure(WHOLE).sensor_named(found).name == "w_mid"


def test_sensors_that_differ_only_in_case_are_never_mixed_up():
    structure = load_structure(HEAD + "[sensors.ab]\n[sensors.AB]\n")
    assert [structure.sensor_named(name).name for name in ("ab", "AB CH=1")] == ["ab", "AB"]
    assert structure.sensor_named("Ab") is None


def test_a_structure_and_its_errors_survive_the_way_to_a_worker():
    structure = pickle.loads(pickle.dumps(load_structure(WHOLE)))
    assert structure.signals == load_structure(WHOLE).signals
    error = StructureError(problems("x = 1"), "a.toml")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


@pytest.mark.parametrize("name", example_names())
def test_every_example_loads_without_a_warning(name):
    assert load_structure(example_text(name)).warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    text = HEAD + 'name = "Brücke, 5 µm/m"\n'
    assert decode_text(text.replace("\n", "\r\n").encode(encoding)) == text


FAULTS = [
    ("format = 1", "format = 2", "Upgrade"),
    ('id = "mill-road"', 'id = "../mill"', "An id has"),
    ('timezone = "Europe/Berlin"', 'timezone = "Europe/Berln"', "'Europe/Berlin'"),
    ('timezone = "Europe/Berlin"', 'timezone = "Europe"', "not a time zone"),
    ("[spectra.stress]", "[spektra.stress]", "Did you mean 'spectra'"),
    ("valid_range = [-20, 120]", "valid_rang = [-20, 120]", "Did you mean 'valid_range'"),
    ("valid_range = [-20, 120]", "valid_range = [120, -20]", "lowest valid value first"),
    ("gain = 1.0", "gian = 1.0", "Did you mean 'gain'"),
    ("gain = 1.0", "gain = 0", "gain of 0"),
    ('kind = "deflection"', 'kind = "deflexion"', "Did you mean 'deflection'"),
    ('rate = "10 Hz"', "rate = 10 Hz", "need quotes"),
    ('rate = "10 Hz"', 'rate = "0 Hz"', "above zero"),
    ('interval = "1 min"', "interval = 60", "with its unit"),
    ('aliases = ["LWA_4"]', 'aliases = ["Tendon"]', "already leads to the sensor 'tendon'"),
    ('aliases = ["LWA_4"]', 'renamed_from = "tendon"', "still in use"),
    ('k = "7.4 kN/mm"', 'k = "7,4 kN/mm"', "point"),
    ('k = "7.4 kN/mm"', "k = inf", "finite"),
    ('expression = "k * w_mid"', 'expression = "w_mid"', "kN"),
    ('expression = "k * w_mid"', 'expression = "load + tendon"', "load -> load"),
    ('expression = "k * w_mid"', 'expression = "P"', "sensors and constants"),
    ("mean = 420", "mean = nan", "finite"),
    ("mean = 420", "mean = true", "Write a number"),
    ("mean = 420", 'mean = "420 mm"', "cannot be converted"),
    ("std = 20", "std = -20", "std"),
    ("std = 20", "cov = 0.1\nstd = 20", "not both"),
    ('distribution = "gumbel"', 'distribution = "gumble"', "gumbel"),
    ('signal = "load", model', 'signal = "w_mid", model', "in mm and the variable in kN"),
    ('signal = "load", model', 'signal = "laod", model', "Did you mean 'load'"),
    ('block = "1 day"', 'block = "7 h"', "A block is"),
    ('window = "7 days"', 'block = "7 days"', "only to model"),
    ('prior = "jcss/ready-mixed/C25"', 'prior = "jcss/readymixed/C25"', "jcss/ready-mixed/C25"),
    ('between = ["R", "f_p"]', 'between = ["R", "R"]', "different"),
    ("rho = 0.3", "rho = 30", "less than or equal to 1"),
    ('sigma_p = "P_v / A_p"', 'sigma_p = "2 * sigma_p"', "sigma_p -> sigma_p"),
    ('sigma_p = "P_v / A_p"', 'unused = "P_v + A_p"\nsigma_p = "P_v / A_p"', "cannot be added"),
    ('g = "R - P"', 'g = "R - f_p"', "R.* kN .*f_p.* MPa"),
    ('g = "R - P"', 'g = "R - load"', "Add a variable with monitor"),
    ('g = "R - P"', 'g = "R - P_neded"', "Did you mean 'P_needed'"),
    ('g = "R - P"', 'g = "k"', "at least one variable"),
    ('response = "P / k"', 'response = "P / 7.4"', "mm"),
    ('response = "P / k"', 'response = "R / k"', "depend on 'P'"),
    ('response = "P / k"', "response = [[0, 0], [170, 23], [400, 20]]", "rise throughout"),
    ('variable = "P"\n', 'variable = "f_p"\n', "does not depend"),
    ("warning = 1300", "warning = 1400", "beyond the alarm"),
    ('confirm = { signal = "w_mid"', 'confirm = { signal = "tendon_stress"', "confirm itself"),
    ('A_p = "0.75 * A_p"', 'A_p = "0.75 * P_v"', "mm"),
    ('channel = "oncall"', 'channel = "https://example.org"', "settings"),
]


@pytest.mark.parametrize(("old", "new", "words"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_one_fault_gives_one_problem_at_its_line(old, new, words):
    [(line, message)] = problems(changed(old, new))
    assert re.search(words, message)
    assert line == WHOLE[: WHOLE.index(old)].count("\n") + 1


def test_all_problems_are_given_at_once():
    text = changed("mean = 420", "maen = 420").replace("rate =", "rte =").replace("severity", "level")
    assert len(problems(text)) == 3


@pytest.mark.parametrize("name", ["R", "sigma_p", "w_mid", "load", "pi", "age"])
def test_a_constant_cannot_hide_another_name(name):
    assert any(f"'{name}'" in message for _, message in problems(changed("[constants]", f"[constants]\n{name} = 1")))


def test_correlations_that_no_variables_can_have_are_refused():
    more = '[[correlations]]\nbetween = ["R", "P"]\nrho = 0.9\n[[correlations]]\nbetween = ["P", "f_p"]\nrho = -0.9\n'
    assert "impossible together" in problems(WHOLE + more)[0].message


def test_lines_are_found_past_strings_and_lists_that_look_like_keys():
    text = 'a = """\n[b]\nc = 1 # """\n"x.y".z = [\n 1.5, # ]\n {k = \'}\'},\n]\n'
    text += "[[t]]\n[[t]]\n[t.u]\nv = 2020-01-01 01:02:03"
    tomllib.loads(text)
    paths = [("x.y", "z"), ("x.y", "z", 1, "k"), ("t", 1), ("t", 1, "u", "v"), ("t", 1, "u", "absent")]
    assert [KeyLines(text).line_of(path) for path in paths] == [4, 6, 9, 11, 10]


ODD_VALUES = ["0", "-1", "1e308", "9" * 400, "true", '""', '"x"', '"1 m"', '"1/0"', "[]", "[[]]", "{}", "07:00:00"]
ASSIGNMENTS = list(re.finditer(r'(?<== )("[^"\n]*"|[-\d][^,\s]*|\[.*\]|\{.*\})|(?<=[{,] )\w+ = ', WHOLE))


@settings(max_examples=300, deadline=None)
@given(st.sampled_from(ASSIGNMENTS), st.sampled_from(ODD_VALUES))
def test_any_value_in_any_place_loads_or_is_refused_with_a_line(place, value):
    text = WHOLE[: place.start()] + (value if place[1] else f"{place[0]}{value}, other = ") + WHOLE[place.end() :]
    try:
        assert load_structure(text).id
    except StructureError as error:
        assert all(1 <= line <= text.count("\n") and message for line, message in error.problems)


@pytest.mark.parametrize("signal", ["w", "twice"])
def test_a_change_over_less_than_half_the_interval_is_refused_with_its_line(signal):
    text = '[structure]\nid = "b"\n[sensors.w]\ninterval = "10 min"\n[signals.twice]\nexpression = "2 * w"\n'
    text += f'[thresholds.t]\nsignal = "{signal}"\nalarm = 1\nchange_over = "%d min"'
    load_structure(text % 5)
    with pytest.raises(StructureError, match=r"line 10.*10 min apart"):
        load_structure(text % 4)
