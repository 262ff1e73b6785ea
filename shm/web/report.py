"""One printable page with all that a result rests on. It has no script, and fetches nothing."""

import json
import re
from collections.abc import Callable
from typing import Any

from shm.assessment import assess_scenarios
from shm.assessment.model_views import describe_models, rows_of
from shm.assessment.problem import MODEL_FACTOR
from shm.assessment.results import Json
from shm.errors import explain
from shm.monitor.errors import ServiceError
from shm.monitor.outlook import with_stored
from shm.monitor.revisions import revision_text
from shm.structure import load_structure
from shm.times import iso, now
from shm.web import assets, load_views
from shm.web.access import Caller
from shm.web.api import assessments, evidence, imports, signals
from shm.web.api.alerts import list_alerts
from shm.web.api.outlook import Scenarios
from shm.web.api.structures import structure_standing
from shm.web.charts.reliability import beta_figure, distribution_figure
from shm.web.charts.signals import signal_figure
from shm.web.pages.frame import EVERYTHING
from shm.web.rendering import templates
from shm.web.schemas.assessments import Assessment
from shm.web.schemas.common import Paging

_STYLES = ("theme.css", "components.css", "charts.css", "report.css")
_MOST_SIGNALS = 12


def report_of(caller: Caller, structure_id: str) -> str:
    """Of the latest assessment."""
    applied, result = caller.structure(structure_id), assessments.latest_assessment(caller, structure_id)
    present, zone = applied.structure, applied.structure.timezone
    text = revision_text(caller.installation, structure_id, result.revision)
    history = assessments.beta_over_time(caller, structure_id, points=400)
    used = [
        *(one.monitor.signal for one in present.variables.values() if one.monitor),
        *(one.signal for one in present.thresholds.values()),
        *(one.signal for one in present.spectra.values()),
        *present.sensors,
    ]
    series = [
        signals.signal_series(caller, structure_id, name, points=1200, form="measured")
        for name in list(dict.fromkeys(used))[:_MOST_SIGNALS]
    ]
    entries = evidence.list_evidence(caller, structure_id, EVERYTHING).items
    assessed = present if result.revision == applied.revision else load_structure(text, "the assessed revision")
    how: Json = {key: result.grounds[key] for key in ("method", "seed") if key in result.grounds}
    models, no_models = _beside(caller, result, describe_models, {}) if assessed.models else (None, None)
    found, no_scenarios = _beside(caller, result, assess_scenarios, how) if assessed.scenarios else (None, None)
    return templates.get_template("report.html").render(
        styles="\n".join(assets.own_files()[name].decode() for name in _STYLES),
        MODEL_FACTOR=MODEL_FACTOR,
        made_at=iso(now()),
        s=structure_standing(caller, structure_id),
        structure=assessed,
        zone=zone,
        text=text,
        result=result,
        result_json=json.dumps(result.model_dump(), ensure_ascii=False),
        histories={name: beta_figure(name, history, zone) for name in result.limit_states},
        distributions={name: distribution_figure(name, one) for name, one in result.variables.items()},
        models=models,
        no_models=no_models,
        rows_of=rows_of,
        found=found and Scenarios(**found),
        no_scenarios=no_scenarios,
        entries=entries,
        recorded="".join(_as_toml(one.entry) for one in entries if one.id and not one.withdrawn),
        healths=signals.list_signals(caller, structure_id, EVERYTHING).items,
        readings=[signal_figure(one, zone) for one in series if one.readings],
        exclusions=signals.list_exclusions(caller, structure_id, EVERYTHING).items,
        imports=imports.list_imports(caller, structure_id, Paging(100)),
        extremes=[load_views.extremes_view(caller, structure_id, name) for name in load_views.with_extremes(present)],
        spectra=[load_views.spectrum_view(caller, structure_id, name) for name in present.spectra],
        alerts=list_alerts(caller, Paging(50), structure_id),
    )


def _beside(
    caller: Caller, result: Assessment, compute: Callable[..., Json], options: Json
) -> tuple[Json | None, str | None]:
    """What is not stored with an assessment, or else why it is missing: the rest of the report is still needed."""
    if caller.structure(result.structure).revision != result.revision:
        return None, "The definition has changed since this assessment. Assess the structure again."
    try:
        return caller.compute(with_stored, compute, result.structure, options), None
    except (ValueError, ServiceError) as error:
        return None, explain(error)


def _as_toml(entry: dict[str, Any]) -> str:
    return "\n[[evidence]]\n" + "".join(f"{_pair(key, value)}\n" for key, value in entry.items() if value is not None)


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*pair) for pair in value.items() if pair[1] is not None)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
