"""The evaluation of a test series as JSON, as tables and as a probability plot."""

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from shm.cli.assessment_report import figure
from shm.cli.output import print_table, say, warn
from shm.materials import NormalInverseGamma
from shm.materials.probability_plot import PROBABILITIES, probability_plots
from shm.materials.specimens import ResistanceModel, Series

Json = dict[str, Any]


def series_json(series: Series, name: str, unit: str, family: str) -> Json:
    return {
        "n": series.n,
        "mean": series.mean,
        "std": series.std,
        "cov": None if series.std is None else series.std / series.mean,
        "unit": unit,
        "k_n": series.k_n,
        "k_dn": series.k_dn,
        "normal": asdict(series.normal),
        "lognormal": asdict(series.lognormal),
        "fits": [
            {key: getattr(fit, key) for key in ("family", "estimator", "parameters", "anderson_darling")}
            for fit in series.fits
        ],
        "variable": _variable(name, unit, series.knowledge(family), f"{series.n} specimens"),
        "warnings": list(series.warnings),
    }


def model_json(model: ResistanceModel, mean_computed: float, name: str) -> Json:
    return asdict(model) | {
        "r_model": mean_computed,
        "characteristic": model.characteristic(mean_computed),
        "design": model.design(mean_computed),
        "gamma_m": model.gamma_m,
        "variable": _variable(f"theta_{name}", "", model.knowledge(), f"{model.n} tests against the model"),
    }


def _variable(name: str, unit: str, knowledge: NormalInverseGamma, source: str) -> str:
    numbers = ", ".join(f"{key} = {getattr(knowledge, key):.7g}" for key in ("m", "n", "s", "dof"))
    family = "lognormal" if knowledge.logarithmic else "normal"
    lines = [
        f"[variables.{name if name.isascii() else json.dumps(name)}]",
        f'prior = {{ distribution = "{family}", {numbers}, source = "{source}" }}',
    ]
    return "\n".join(lines + ([f"unit = {json.dumps(unit, ensure_ascii=False)}"] if unit else []))


def print_series(result: Mapping[str, Any]) -> None:
    unit = f" {result['unit']}".rstrip()
    scatter = "" if result["std"] is None else f", std {result['std']:.4g}{unit} (cov {result['cov']:.1%})"
    say(f"{result['n']} results: mean {result['mean']:.5g}{unit}{scatter}\n")
    rows = [
        [
            family,
            figure(one["characteristic"]),
            figure(one["design"]),
            figure(one["anderson_darling"], ".3f"),
            "rejected" if one["rejected"] else "",
        ]
        for family in ("normal", "lognormal")
        for one in [result[family]]
    ]
    print_table(["EN 1990 annex D", "Characteristic", "Design", "Anderson-Darling", ""], rows)
    if result["fits"]:
        say()
        rows = [
            [
                fit["family"],
                fit["estimator"],
                f"{fit['anderson_darling']:.3f}",
                ", ".join(f"{key} {x:.5g}" for key, x in fit["parameters"].items()),
            ]
            for fit in result["fits"]
        ]
        print_table(["Distribution", "Fitted by", "Anderson-Darling", "Parameters"], rows)
    if factors := result.get("conversion_factor"):
        say(
            "\nConversion factor: "
            + ", ".join(f"{figure(eta, '.3f') or 'none'} ({family})" for family, eta in factors.items())
        )
    if paired := result.get("correlation"):
        verdict = "significant" if paired["significant"] else "not significant"
        say(f"\nCorrelation: {paired['rho']:.3f}, {verdict} at 5 % (p = {paired['p_value']:.2g})")
    if model := result.get("resistance_model"):
        say(
            f"\nResistance model: b {model['b']:.4g}, s_d {model['s_d']:.3g}."
            f" For a computed {model['r_model']:.5g}{unit}:"
            f" R_k {model['characteristic']:.5g}, R_d {model['design']:.5g}, gamma_M {model['gamma_m']:.3f}"
        )
    say(f"\nFor the structure file:\n\n{result['variable']}")
    if model:
        say(f"\n# The factor on the model\n{model['variable']}")
    for warning in result["warnings"]:
        warn(warning)


def write_plot(path: Path, values: Sequence[float], series: Series, label: str) -> None:
    """One page that needs no internet."""
    from plotly.subplots import make_subplots

    if not series.fits:
        raise ValueError("A probability plot needs at least three results that are not all the same.")
    plots = probability_plots(values, series.fits)
    titles = [f"{plot.fit.family}, by {plot.fit.estimator}: A² = {plot.fit.anderson_darling:.3f}" for plot in plots]
    page = make_subplots(rows=2, cols=2, subplot_titles=titles, vertical_spacing=0.16)
    for number, plot in enumerate(plots):
        place = {"row": number // 2 + 1, "col": number % 2 + 1}
        page.add_scatter(
            x=plot.line_values.tolist(),
            y=plot.line_variates.tolist(),
            mode="lines",
            name="fit",
            line_color="#888",
            **place,
        )
        page.add_scatter(
            x=plot.values.tolist(),
            y=plot.variates.tolist(),
            mode="markers",
            name="result",
            marker_color="#1f5fa8",
            **place,
        )
        page.update_xaxes(type="log" if plot.logarithmic else "linear", title_text=html.escape(label), **place)
        page.update_yaxes(
            tickvals=plot.line_variates.tolist(),
            ticktext=[f"{100 * p:g} %" for p in PROBABILITIES],
            zeroline=False,
            **place,
        )
    page.update_layout(title=f"Probability plots of {series.n} results", showlegend=False, template="plotly_white")
    page.write_html(path, config={"displaylogo": False})
