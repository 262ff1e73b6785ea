"""Numbers as they stand in a message."""

from shm.wording import HIGHEST_BETA, beta_text, is_off_scale


def amount(value: float | str, unit: str) -> str:
    return f"{value if isinstance(value, str) else format(value, '.6g')} {unit}".strip()


def apart(value: float, limit: float, digits: int = 5) -> tuple[str, str]:
    """Both numbers, with enough digits to show that they differ."""
    while value != limit and f"{value:.{digits}g}" == f"{limit:.{digits}g}":
        digits += 1
    return f"{value:.{digits}g}", f"{limit:.{digits}g}"


def beta_against(beta: float, target: float) -> tuple[str, str]:
    """A beta and its target for a message, with enough digits to show that they differ."""
    if beta < -HIGHEST_BETA:
        return f"under -{HIGHEST_BETA:g}", f"{target:.3g}"
    return (beta_text(beta, target), f"{target:.3g}") if is_off_scale(beta, target) else apart(beta, target, digits=3)
