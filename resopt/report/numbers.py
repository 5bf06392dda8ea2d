"""How a number is written for people to read. `--help` imports this, so it needs no library."""

from math import isnan, nan


def change(before: float, after: float) -> float:
    """Return the change as a share of `before`, or NaN if that is zero."""
    return (after - before) / abs(before) if before else nan


def signed_percent(share: float) -> str:
    return "" if isnan(share) else f"{share:+.1%}"


def amount(value: float) -> str:
    # Adding zero turns -0.0 into 0.0.
    return f"{value + 0.0:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def brief(value: float) -> str:
    """Write the value to four significant digits, with millions and above in words."""
    value = float(f"{value:.4g}")
    for scale, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= scale:
            return f"{value / scale:#.4g}".rstrip(".") + f" {word}"
    return amount(value)


def signed_brief(value: float) -> str:
    return f"+{brief(value)}" if value > 0 else brief(value)


def money_scale(largest: float) -> tuple[float, str]:
    """Give the unit in which amounts up to this one are best written, and its name."""
    scales = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))
    return next((pair for pair in scales if largest >= 2 * pair[0]), (1.0, ""))


def in_digits(value: float) -> str:
    """Write an amount of such units, with decimals that suit its size."""
    return f"{value + 0.0:,.{1 if abs(value) >= 100 else 2 if abs(value) >= 10 else 3}f}"
