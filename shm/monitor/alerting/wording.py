"""Numbers as they stand in a message."""


def amount(value: float | str, unit: str) -> str:
    return f"{value if isinstance(value, str) else format(value, '.6g')} {unit}".strip()


def apart(value: float, limit: float, digits: int = 5) -> tuple[str, str]:
    """Both numbers, with enough digits to show that they differ."""
    while value != limit and f"{value:.{digits}g}" == f"{limit:.{digits}g}":
        digits += 1
    return f"{value:.{digits}g}", f"{limit:.{digits}g}"
