"""Seeded damage to sound input. FUZZ_RUNS and FUZZ_SEED make a longer or another run."""

import json
import os
import random
import re

RUNS = int(os.environ.get("FUZZ_RUNS", 300))
SEED = int(os.environ.get("FUZZ_SEED", 0))

_SIGNS = "\" ' , ; \\ = # . - + ( ) [ ] { } [[ ** ^ / % e µ ² ٣ − \u2028 \ufeff \\ud800 null true time"
_NUMBERS = "0 -1 1e308 1e999 -1e999 1e-320 nan inf 24:00 0000-00-00 9999-12-31T23:59:59-14:00 0001-01-01"
_WORDS = [
    *f"{_SIGNS} {_NUMBERS}".encode().split(b" "),
    *(b"\n", b"\r", b"\t", b" ", b"\0", b"\xff", b"", b"9" * 20, b"9" * 400, b"9" * 5000, b"(" * 2000, b"a " * 2000),
]
_IN_TOML = b'0|-1|1e308|1e-320|nan|true|""|[]|{}|[[0, 0]]|["a"]|0001-01-01|08:30:00|"1e308 km"|"0 s"|"1 / 0"'
_VALUES = [
    None,
    True,
    "",
    "x",
    "nan",
    "1e999",
    "\ud800",
    "٣",
    -1,
    0,
    0.5,
    1e308,
    -1e308,
    10**400,
    2**63,
    [],
    {},
    [[]],
    [None],
    {"": {}},
]
_TOKEN = re.compile(rb"[\w.]+|[^\w.]")


def cases(seeds, change, runs=RUNS):
    chance = random.Random(SEED)
    for _ in range(runs):
        one = chance.choice(seeds)
        for _ in range(chance.choice([1, 1, 2, 4])):
            one = change(one, chance)
        yield one


def damaged(content, chance):
    """Tokens or lines replaced, inserted, dropped or repeated, a byte changed, or the end cut off."""
    parts = content.splitlines(keepends=True) if chance.random() < 0.25 else _TOKEN.findall(content)
    if not parts:
        return chance.choice(_WORDS)
    at = chance.randrange(len(parts))
    match chance.randrange(7):
        case 0 | 1:
            parts[at] = chance.choice(_WORDS)
        case 2:
            parts.insert(at, chance.choice(_WORDS))
        case 3:
            parts[at] = chance.choice(parts) * chance.choice([0, 1, 1, 2])
        case 4:
            del parts[at : at + chance.choice([1, 1, 3])]
        case 5:
            return flipped(content, chance)
        case _:
            del parts[at + 1 :]
    return b"".join(parts)


def flipped(content, chance):
    at = chance.randrange(len(content))
    return content[:at] + bytes([chance.choice([0, 255, 127, chance.randrange(256)])]) + content[at + 1 :]


def retyped(content, chance):
    """Still JSON, but with another kind of value somewhere."""

    def change(node):
        if isinstance(node, dict | list) and node and chance.random() < 0.85:
            key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
            node[key] = change(node[key])
            return node
        return chance.choice(_VALUES)

    return json.dumps(change(json.loads(content))).encode()


def reassigned(content, chance):
    """Still TOML, but with another value for some key."""
    values = [*re.findall(rb'= ("[^"\n]*"|[-\d.e]+)', content), *_IN_TOML.split(b"|"), b"9" * 400]
    found = chance.choice(list(re.finditer(rb'= ("[^"\n]*"|[-\w.:]+|\[[^][\n]*\])', content)))
    return content[: found.start(1)] + chance.choice(values) + content[found.end(1) :]
