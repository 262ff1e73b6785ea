"""Finding the separator, the names, the units and the first row of data at the top of a table."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ingest.files.cells import SEPARATORS, SPACES, split_line
from ingest.files.layout import column_of, stated_unit
from ingest.files.model import MAX_COLUMNS, FileError, FileOptions, NoReadings, check_column_count
from ingest.files.numbers import is_no_value, is_number
from ingest.files.stamps import is_date, is_time_of_day

HEAD_LINES = 1000
NUMBER, DATE, TIME_OF_DAY, EMPTY, WORDS = "NDTEW"

_SAMPLED_CELLS = 20_000
_TIME_WORDS = re.compile(
    r"(date|datum)?(time|zeit)(stamp|stempel|punkt)?s?|date|datum|uhrzeit|messzeit|temps|tiempo|fecha|tijd|czas"
    r"|epoch|unix(time)?|elapsed|datenum|utc"
)
_TIME_NAMES = {"t", "ts", "year", "jahr", "yy", "yyyy", "seconds", "sec", "secs", "millis", "x_value"}
_REMARK_NAMES = re.compile(
    r"(remark|comment|note|status|state|flag|quality|bemerkung|kommentar)(s|en|e)?", re.IGNORECASE
)
_UNIT_ROW_NAMES = re.compile(r"[\[(]?(units?|einheit(en)?|unités?)[\])]?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    separator: str
    first_line: int
    names: list[str]  # Empty where the table has no header.
    units: list[str]
    written: list[list[str]]
    sample: list[list[str]]


def kind_of(cell: str) -> str:
    if is_number(cell):
        return NUMBER
    if is_no_value(cell):
        return EMPTY
    return DATE if is_date(cell) else TIME_OF_DAY if is_time_of_day(cell) else WORDS


def is_time_name(label: str) -> bool:
    name = column_of(label).name.lower()
    words = re.findall(r"[^\W\d_]+", name)
    return name in _TIME_NAMES or name in ("t_s", "t_ms", "t/s") or any(map(_TIME_WORDS.fullmatch, words))


def is_remark_name(name: str) -> bool:
    return bool(_REMARK_NAMES.fullmatch(name))


def is_plain_time_name(label: str) -> bool:
    """Unlike "time of flight" or "Time set by operator"."""
    words = re.findall(r"[^\W\d_]+", column_of(label).name.lower())
    return is_time_name(label) and all(_TIME_WORDS.fullmatch(word) or len(word) == 1 for word in words)


def find_header(lines: list[str], options: FileOptions) -> Header:
    separator = SEPARATORS[options.separator] if options.separator else _find_separator(lines, options)
    rows = _split(lines, separator)
    kinds = ["".join(map(kind_of, row)) for row in rows]
    # Another table, such as one of events, may stand above the one that names the sensors.
    top = next((at for at, row in enumerate(rows) if _names_sensors(row, kinds[at], options)), None)
    top = _after_events(rows, kinds) if top is None else top
    first, place = _first_data_row(rows, [""] * top + kinds[top:])
    sample = [row for row, kind in zip(rows[first:], kinds[first:], strict=True) if _anchor(kind)[0] == place]
    sample = [row for row in sample if not row[0].startswith("#")]
    width = Counter(len(_without_end(row)) for row in sample).most_common(1)[0][0] if sample else 2
    at = _names_row(rows[:first], kinds, width, separator, options)
    if at is None:
        if not sample:
            raise NoReadings("There is no table with a time and values in the file's first lines.")
        return Header(separator, first + 1, [], [], [], sample)

    # Numbers under the names are data, even if their time is damaged.
    data = (row for row in range(at + 1, first) if {NUMBER, DATE} & set(kinds[row]))
    first = next(
        (
            row
            for row in data
            if DATE in kinds[row] or not _has_units(rows[row], "".join(kinds[first : first + 1]), options)
        ),
        first,
    )
    # A stray number among the units does not make them data.
    if first == at + 1 < len(rows) - 1 and _stands_over_numbers(rows[first], kinds[first], kinds[first + 1]):
        first += 1
    units_at = _units_row(rows, at, first, options)
    for line in range(at + 1, first) if units_at is None else ():
        if _may_hold_units(lines[line], separator, options):
            raise FileError(
                f"Line {line + 1} seems to hold units, but not one for each column. Mend it, or start it with #."
            )
    names, units = list(rows[at]), [] if units_at is None else list(rows[units_at])
    for row in filter(None, (names, units)):
        row[0] = row[0].lstrip("#%").strip() if row is names else row[0].lstrip("#").strip()
    if separator == SPACES:
        names, units = _spaced(lines[at], names, sample, width), _spaced("", units, sample, width, from_right=True)
    return Header(separator, first + 1, _without_end(names), units, rows[at : max(at, units_at or 0) + 1], sample)


def _find_separator(lines: list[str], options: FileOptions) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t]*', lines[0], re.IGNORECASE)):
        return declared[1]
    lines = [line for line in lines if line.strip(' \t,;"') and not line.startswith("#")]
    body = [line[:2000] for line in lines if re.search(r"\d", line)] or lines
    body = body[-200:]

    def understood(separator: str) -> float:
        # Under the name of a sensor, empty cells are a column too: the sensor was dead.
        cells = list if shows_names(separator) else _without_end
        rows = [row for line in body if len(cells(row := split_line(line, separator))) > 1]
        return sum(len(cell.replace(" ", "")) + 1 for row in rows for cell in row if cell and kind_of(cell) != WORDS)

    def shows_names(separator: str) -> bool:
        rows = (split_line(line[:2000], separator) for line in lines[:50] if separator in line)
        return any(options.knows(column_of(cell)) for row in rows for cell in row[:50])

    # A comma or a space also occurs inside numbers and dates, so it must explain clearly more of the text.
    weights = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.9, SPACES: 0.6}
    if not any(" " in line for line in body[-2:]):
        del weights[SPACES]
    scores = {one: weight * understood(one) for one, weight in weights.items() if any(one in line for line in body)}
    scores = {one: score * (2 if score and shows_names(one) else 1) for one, score in scores.items()}
    if not any(scores.values()):
        scores = {one: sum(line.count(one) for line in body) for one in "\t;,"}
    return max(scores, key=lambda one: scores[one])


def _split(lines: list[str], separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    cells = 0
    while len(rows) < len(lines) and (cells < _SAMPLED_CELLS or len(rows) < 100):
        line, taken = lines[len(rows)], 1
        # A spreadsheet's heading may be wrapped inside its quotes.
        for following in lines[len(rows) + 1 : len(rows) + 50]:
            if line.count('"') % 2 == 0 or '"' not in following or kind_of(split_line(line, separator)[0]) != WORDS:
                break
            line, taken = f"{line} {following}", taken + 1
        row = split_line(line, separator)
        check_column_count(len(_without_end(row)))
        rows += [row[: MAX_COLUMNS + 1], *([[""]] * (taken - 1))]
        cells += len(row)
    return rows


def _anchor(kinds: str) -> tuple[tuple[str, int] | None, float]:
    """Where a row has its first date or number, and how much it looks like data rather than "Rate; 100"."""
    if DATE in kinds:
        return (DATE, kinds.index(DATE)), 1.0 if NUMBER in kinds else 0.01 if len(kinds) > 1 else 0.0
    if NUMBER not in kinds:
        return None, 0.0
    first = re.search(f"[{NUMBER}{TIME_OF_DAY}]", kinds)
    assert first
    return (first[0], first.start()), 0.05 if WORDS in kinds[: first.start()] else 1.0 if len(kinds) > 1 else 0.02


def _first_data_row(rows: list[list[str]], kinds: list[str]) -> tuple[int, tuple[str, int] | None]:
    anchors = [(None, 0.0) if row[0].startswith("#") else _anchor(kind) for row, kind in zip(rows, kinds, strict=True)]
    votes: dict[tuple[str, int] | None, float] = {}
    for place, weight in anchors:
        votes[place] = votes.get(place, 0) + weight
    if not any(votes.values()):
        return len(rows), ("", 0)
    best = max(votes, key=lambda place: votes[place])
    strongest = max(weight for place, weight in anchors if place == best)
    data = [row for row, anchor in enumerate(anchors) if anchor == (best, strongest)]
    # Settings above the header may look like data, but are narrower than it.
    usual = Counter(len(kinds[row].rstrip(EMPTY)) for row in data).most_common(1)[0][0]
    first = next(row for row in data if len(kinds[row].rstrip(EMPTY)) >= usual)
    named = [row for row in range(first) if _names_a_time(rows[row], kinds[row])]
    return next((row for row in data if named and row > named[-1]), first if named else data[0]), best


def _after_events(rows: list[list[str]], kinds: list[str]) -> int:
    """Where the table of numbers starts, if tables whose every row holds words stand above it."""
    heads = [at for at, row in enumerate(rows) if NUMBER not in kinds[at] and _names_a_time(row, kinds[at])]
    for start, end in pairwise([*heads, len(rows)]):
        numbers = [kind for kind in kinds[start + 1 : end] if NUMBER in kind]
        if numbers and not all(WORDS in kind for kind in numbers):
            worded = any(NUMBER in kind for kind in kinds[heads[0] : start])
            return start if worded and rows[start] != rows[heads[0]] and not any(rows[start - 1][1:]) else 0
    return 0


def _has_units(row: list[str], kinds: str, options: FileOptions) -> bool:
    """Whether a unit stands over a number of the row with these `kinds`. A plain number's is written 1."""
    units = (stated_unit(cell) for cell, kind in zip(row, kinds, strict=False) if kind == NUMBER)
    return any(unit and not is_number(unit) and options.is_unit(unit) for unit in units)


def _stands_over_numbers(row: list[str], kinds: str, below: str) -> bool:
    """Whether the row has no date, and a sign such as ° in a column of numbers."""
    signed = [at for at, cell in enumerate(row) if re.match(r"[\[(]?[°µμ][^\W\d_]", cell)]
    return DATE not in kinds and any(below[at : at + 1] != WORDS for at in signed)


def _names_sensors(row: list[str], kinds: str, options: FileOptions) -> bool:
    plain = NUMBER not in kinds and _names_a_time(row, kinds)
    return plain and any(options.knows(column_of(cell)) for cell in row if not is_time_name(cell))


def _names_a_time(row: list[str], kinds: str) -> bool:
    plain = not {DATE, TIME_OF_DAY} & set(kinds) and len(_without_end(row)) > 1
    return plain and any(is_time_name(cell.lstrip("#% ")) for cell in row if not cell.endswith(":"))


def _names_row(rows: list[list[str]], kinds: list[str], width: int, separator: str, options: FileOptions) -> int | None:
    def rank(at: int) -> tuple[bool, ...]:
        row, filled = rows[at], sum(map(bool, rows[at]))
        timed = _names_a_time(row, kinds[at])
        wanted = any(options.knows(column_of(cell)) for cell in row[1:] if kind_of(cell) == WORDS)
        wide = filled >= width - 1 - (separator == SPACES) and (filled > 1 or bool(row[1:2] and row[1]))
        units = _share_of_units(row[1:], options) == 1 and not wanted
        return not units, wanted and wide, timed and wide, wide, timed, NUMBER not in kinds[at]

    candidates = [
        at
        for at in range(len(rows))
        if WORDS in kinds[at]
        and not {DATE, TIME_OF_DAY} & set(kinds[at])
        and (len(_without_end(rows[at])) > 1 or (width == 1 and at == len(rows) - 1))
        and (NUMBER not in kinds[at] or _names_a_time(rows[at], kinds[at]))
    ]
    return max(reversed(candidates[-100:]), key=rank, default=None)


def _share_of_units(cells: list[str], options: FileOptions) -> float:
    units = [unit for cell in cells if (unit := stated_unit(cell))]
    return sum(not is_number(unit) and options.is_unit(unit) for unit in units) / len(units) if units else 0


def _units_row(rows: list[list[str]], names: int, first: int, options: FileOptions) -> int | None:
    below = [at for at in range(names + 1, first) if any(rows[at][1:]) or len(rows[names]) == 1]
    for at in [*below, *range(names)[::-1]]:
        if _UNIT_ROW_NAMES.fullmatch(rows[at][0].lstrip("# ")) and len(rows[at]) >= len(_without_end(rows[names])):
            return at
    for at in [*below, *range(names)[-1:]]:
        aligned = at > names or len(rows[at]) == len(rows[names])
        if aligned and _share_of_units(rows[at][1:] or rows[at], options) >= (0.5 if at > names else 1):
            return at
    # Units that are not known must be refused, not overlooked.
    return next((at for at in below if len(rows[at]) >= len(_without_end(rows[names]))), None)


def _may_hold_units(line: str, separator: str, options: FileOptions) -> bool:
    words = re.findall(r'[^\s,;|"]+', line[:2000])
    units = sum(
        bool(re.search("[°µμ]", word)) or (not is_number(word) and options.is_unit(word))
        for word in words[:50]
        if stated_unit(word)
    )
    return not line.startswith("#") and separator != SPACES and 2 * units >= len(words[:50]) > 0


def _spaced(line: str, cells: list[str], sample: list[list[str]], width: int, from_right: bool = False) -> list[str]:
    """Spaces part the columns, but also a name from its unit and a date from its time."""
    # A comment mark leaves an empty first name. An empty unit was written in quotes, and keeps its place.
    cells = _without_end(cells) if from_right else [cell for cell in cells if cell]
    if not cells or not sample:
        return cells
    joined: list[str] = []
    for cell in cells:
        if joined and not from_right and cell[0] in "[(":
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    kinds = "".join(map(kind_of, sample[0]))
    pair = kinds.find(DATE + TIME_OF_DAY)
    aligned = [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip("#% \t"))]
    for choice in (joined,) if from_right else (aligned, joined):
        if len(choice) == width:
            return choice
        # One heading may stand for a date and its time, unless the next one names that time.
        if len(choice) == width - 1 and pair >= 0 and not any(map(is_plain_time_name, choice[pair + 1 : pair + 2])):
            return [*choice[: pair + 1], choice[pair], *choice[pair + 1 :]]
    joined = joined if joined[0] else joined[1:]
    numbers = kinds.count(NUMBER) - kinds.startswith(NUMBER)
    if from_right and len(joined) == numbers and kinds.endswith(NUMBER * numbers):
        return [""] * (width - len(joined)) + joined
    raise FileError(
        f"The header has {len(joined)} words for {width} columns, so they cannot be paired. Put quotes around"
        " names that hold spaces, or save the file with tabs."
    )


def _without_end(row: list[str]) -> list[str]:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
