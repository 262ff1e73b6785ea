"""The library of priors: what is known of a material before anything is measured on the structure."""

import difflib
import re
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

from shm.materials.concrete import InSituStrength
from shm.materials.updating import NormalInverseGamma
from shm.reliability import Distribution, distribution

_JCSS = "JCSS Probabilistic Model Code (2002)"
_THESIS = "Schnetgöke (2008)"

# m', n', s', v' of ln(f_c in MPa).
_CONCRETE = {
    "ready-mixed/C15": (3.40, 3, 0.14, 10),
    "ready-mixed/C25": (3.65, 3, 0.12, 10),
    "ready-mixed/C35": (3.85, 3, 0.09, 10),
    "ready-mixed/C45": (3.98, 3, 0.07, 10),
    "precast/C25": (3.80, 3, 0.09, 10),
    "precast/C35": (3.95, 3, 0.08, 10),
    "precast/C45": (4.08, 4, 0.07, 10),
    "precast/C55": (4.15, 4, 0.05, 10),
}
# For each prior of cast specimens, that of the same concrete in the structure.
IN_SITU_OF = {f"jcss/{grade}": f"jcss/in-situ/{grade.removeprefix('ready-mixed/')}" for grade in _CONCRETE}
# Steel priors are formulas of the grade, so any grade in these ranges has one; the usual grades are listed.
_BAR_GRADES, _LISTED_BARS = range(200, 701), (220, 420, 500, 550)
_TENDON_GRADES, _LISTED_TENDONS = range(800, 2401), (1030, 1570, 1770, 1860)

# The tensile strength and the modulus of concrete, taken as fully dependent on its compressive strength f_c.
RELATIONS = {"f_ct": "0.25 * (f_c / MPa)^(2/3) * MPa", "E_c": "9500 * (f_c / MPa)^(1/3) * MPa"}
RELATIONS_SOURCE = f"{_THESIS}, equations 4.11 and 4.12"


@dataclass(frozen=True)
class Prior:
    """A named prior: either `parameters`, or a `family` with `mean` and one of `std` and `cov`.

    One without a `mean` gives only the scatter about a nominal value: see `about`. A `unit` of None fits any unit.
    """

    name: str
    quantity: str
    unit: str | None
    source: str
    family: str = "normal"
    mean: float | None = None
    std: float | None = None
    cov: float | None = None
    parameters: NormalInverseGamma | None = None

    @property
    def needs_mean(self) -> bool:
        return self.parameters is None and self.mean is None

    def to_dict(self) -> dict[str, Any]:
        """With the mean and standard deviation that it gives, unless the mean is the user's."""
        return asdict(self) | (
            {} if self.needs_mean else {key: getattr(self.predictive(), key) for key in ("mean", "std")}
        )

    def about(self, mean: float) -> "Prior":
        """This prior's scatter about a nominal value, which is in the prior's unit."""
        if not self.needs_mean:
            raise ValueError(f"The prior {self.name!r} has a mean of its own. Leave `mean` out.")
        return replace(self, mean=mean)

    def scaled(self, factor: float, unit: str) -> "Prior":
        """This prior in another unit, in which every value is `factor` times as large."""
        return replace(
            self,
            unit=unit,
            mean=None if self.mean is None else self.mean * factor,
            std=None if self.std is None else self.std * factor,
            parameters=self.parameters and self.parameters.scaled(factor),
        )

    def predictive(self) -> Distribution:
        if self.parameters is not None:
            return self.parameters.predictive()
        if self.mean is None:
            raise ValueError(f"The prior {self.name!r} gives only the scatter. Give the nominal value as `mean`.")
        std = self.std if self.cov is None else self.cov * abs(self.mean)
        return distribution(self.family, mean=self.mean, std=std)


def prior(name: str) -> Prior:
    """The library's prior of this name. A ValueError names the nearest ones."""
    library = {entry.name: entry for entry in priors()}
    if name in library:
        return library[name]
    if (bar := re.fullmatch(r"jcss/reinforcement/B([0-9]{3})", name)) and int(bar[1]) in _BAR_GRADES:
        return _reinforcement(int(bar[1]))
    if (tendon := re.fullmatch(r"jcss/tendon/Y([0-9]{3,4})", name)) and int(tendon[1]) in _TENDON_GRADES:
        return _tendon(int(tendon[1]))
    by_lower_case = {known.lower(): known for known in library}
    near = [by_lower_case[match] for match in difflib.get_close_matches(name.lower(), by_lower_case, cutoff=0.5)]
    hint = f" The nearest are {', '.join(near)}." if near else ""
    raise ValueError(f"There is no prior {name!r}.{hint} `shm priors` lists them all.")


@cache
def priors() -> tuple[Prior, ...]:
    """The whole library."""
    loads, modulus = f"{_JCSS}, after {_THESIS}, 4.3.1", f"{_JCSS}, after {_THESIS}, table 4.1"
    geometry, model = f"Hosser (1978), after {_THESIS}, 4.2.4", f"{_THESIS}, 4.4"
    upper_end = "; the upper end of {}".format
    return (
        *(_concrete(grade, *numbers) for grade, numbers in _CONCRETE.items()),
        *(_in_situ(grade, *numbers) for grade, numbers in _CONCRETE.items()),
        *map(_reinforcement, _LISTED_BARS),
        *map(_tendon, _LISTED_TENDONS),
        Prior("jcss/tendon-modulus/strand", "modulus of strands", "MPa", modulus, mean=195_000, cov=0.02),
        Prior("jcss/tendon-modulus/wire", "modulus of wires and bars", "MPa", modulus, mean=200_000, cov=0.02),
        Prior("jcss/prestress/initial", "prestress at first", None, loads + upper_end("0.04 to 0.06"), cov=0.06),
        Prior("jcss/prestress/final", "prestress after all losses", None, loads + upper_end("0.06 to 0.09"), cov=0.09),
        Prior("jcss/prestress/loss", "loss of prestress", None, f"{_THESIS}, 4.3.1", cov=0.30),
        Prior("jcss/self-weight/concrete", "weight density of plain concrete", "kN/m^3", loads, mean=24, cov=0.04),
        Prior("geometry/cover/in-situ", "cover, cast in place", "mm", geometry, std=7.5),
        Prior("geometry/cover/precast", "cover, precast", "mm", geometry, std=5.0),
        Prior("geometry/steel-area", "area of bars or tendons", None, geometry, cov=0.025),
        Prior("geometry/tendon-position", "position of a tendon", "mm", f"{_THESIS}, 4.2.4", std=10.0),
        Prior("model/resistance/good", "factor on a close model", "", model, "lognormal", mean=1, cov=0.05),
        Prior("model/resistance/normal", "factor on a usual model", "", model, "lognormal", mean=1, cov=0.10),
        Prior("model/resistance/poor", "factor on a rough model", "", model, "lognormal", mean=1, cov=0.20),
        Prior("model/self-weight", "factor on the effect of self-weight", "", model, mean=1, cov=0.05),
        Prior("model/traffic/good", "factor on a close traffic model", "", model, mean=1, cov=0.10),
        Prior("model/traffic/poor", "factor on a rough traffic model", "", model, mean=1, cov=0.20),
    )


def _concrete(grade: str, m: float, n: float, s: float, dof: float) -> Prior:
    parameters = NormalInverseGamma(m, n, s, dof, logarithmic=True)
    quantity = "compressive strength of cast specimens"
    return Prior(f"jcss/{grade}", quantity, "MPa", f"{_JCSS}, part 3.1", "lognormal", parameters=parameters)


def _in_situ(grade: str, m: float, n: float, s: float, dof: float) -> Prior:
    parameters = InSituStrength.from_specimens(NormalInverseGamma(m, n, s, dof, logarithmic=True))
    quantity = f"compressive strength of {grade.partition('/')[0]} concrete in the structure"
    name = IN_SITU_OF[f"jcss/{grade}"]
    return Prior(name, quantity, "MPa", f"{_JCSS}, part 3.1, with alpha = 1", "lognormal", parameters=parameters)


def _reinforcement(f_yk: int) -> Prior:
    source = f"{_JCSS}, after {_THESIS}, 4.2.1"
    return Prior(f"jcss/reinforcement/B{f_yk}", "yield strength of bars", "MPa", source, mean=f_yk + 60, std=30)


def _tendon(f_pk: int) -> Prior:
    source = f"{_JCSS}, after {_THESIS}, table 4.1"
    return Prior(f"jcss/tendon/Y{f_pk}", "tensile strength of tendons", "MPa", source, mean=f_pk + 66, std=40)
