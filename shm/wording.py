"""How a beta and a probability of failure are written for people. JSON and metrics keep the numbers.

No distribution is known so far into its tail that a beta of 9 could be told from one of 14, so both read "over 8".
"""

HIGHEST_BETA = 8.0
# The power of ten next to Phi(-8) = 6.2e-16.
LOWEST_PF = 1e-15


def highest_shown(target: float | None = None) -> float:
    """The highest beta that is written as a number: 8, or a higher target, so that a miss of it always shows."""
    return HIGHEST_BETA if target is None else max(HIGHEST_BETA, target)


def is_off_scale(beta: float | None, target: float | None = None) -> bool:
    """Whether a beta is too high to be written as a number."""
    return beta is not None and beta >= highest_shown(target) + 0.005


def beta_text(beta: float, target: float | None = None, decimals: int = 2) -> str:
    """Write a beta, such as "4.69" or "over 8". It is never rounded up to a `target` that it misses."""
    if is_off_scale(beta, target):
        return f"over {highest_shown(target):g}"
    if target is not None and beta < target and round(beta, decimals) >= round(target, decimals):
        beta = round(target, decimals) - 10**-decimals
    return f"{beta:.{decimals}f}"


def target_text(target: float) -> str:
    """Write a target beta. It is a requirement and no estimate, so it stays a number however high it is."""
    return f"{target:.2f}"


def change_text(change: float, *betas: float | None) -> str:
    """Write a change of beta, such as "-0.35". Only its direction is given where one of the `betas` is over 8."""
    if not round(change, 2):
        return "0.00"
    if any(map(is_off_scale, betas)):
        return "higher" if change > 0 else "lower"
    return f"{change:+.2f}"


def pf_text(pf: float) -> str:
    """Write a probability of failure, such as "1.3e-06" or "under 1e-15"."""
    return f"under {LOWEST_PF:g}" if pf < LOWEST_PF else f"{pf:.2g}"


def odds_text(pf: float) -> str:
    """Write a probability of failure for a reader who is no engineer, such as "1 in 770,000"."""
    if pf > 0.5:
        return "over 99\xa0%" if pf > 0.99 else f"{100 * pf:.0f}\xa0%"
    if pf < 1e-12:
        return "less than 1 in a trillion"
    count = float(f"{1 / pf:.2g}")
    for word, size in (("billion", 1e9), ("million", 1e6)):
        if count >= size:
            return f"1 in {count / size:,g} {word}"
    return f"1 in {count:,g}"
