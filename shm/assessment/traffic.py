"""A variable whose design assumption is simulated traffic."""

from shm.assessment.results import Estimate
from shm.structure.variables import Variable


def estimate_from_traffic(variable: Variable) -> Estimate:
    assert variable.traffic is not None
    load = variable.traffic.load
    fit, name = load.fit, variable.name
    warnings = [f"{name} rests on simulated traffic, not on readings."]
    if not fit.accepted:
        findings = ", and ".join(test.finding for test in fit.tests if test.verdict == "rejected")
        warnings.append(
            f"The simulated blocks of {name} fit poorly: {findings}. Raise 'simulated_days', for longer blocks."
        )
    if 0 < load.traffic.jams_per_day * load.block_days < 1:
        warnings.append(
            f"Most simulated blocks of {name} hold no jam, so the fit may understate what a jam does. "
            "Raise 'simulated_days', for longer blocks, or 'jams_per_day'."
        )
    simulation = {
        "days": load.days,
        "block_days": load.block_days,
        "blocks": len(fit.maxima),
        "location": -fit.location if load.minima else fit.location,
        "scale": fit.scale,
        "accepted": fit.accepted,
    }
    return Estimate(
        load,
        period=load.period,
        warnings=tuple(warnings),
        details={"simulation": simulation},
        minima=load.minima,
        model_cov=variable.traffic.model_cov,
    )
