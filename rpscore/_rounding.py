"""Rounds numbers, both for comparing grid points and for showing them to the reader."""

import math


def tidy(value: float) -> float:
    """Round to 12 digits, so that 0.1 + 0.2 and 0.3 are one grid point."""
    return float(f"{value:.12g}") + 0.0  # the sum turns -0.0 into 0.0


def short(value: float, digits: int = 4) -> str:
    """Format a number without an interval for figures and the report: 0.0316, 2000 or 3.16×10⁻⁵."""
    if not math.isfinite(value):
        return str(value)
    exponent = _exponent(float(f"{value:.{digits}g}"))
    if exponent == 0:
        return _with_minus_signs(
            f"{value:.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"
        )
    factor = f"{value / 10**exponent:.{digits}g}×".removeprefix("1×")
    return _with_minus_signs(factor) + _power_of_ten(exponent)


def to_interval(value: float, low: float, high: float) -> tuple[str, str]:
    """Format an estimate and its confidence interval, as in ("0.512", "[0.478, 0.546]").

    All three numbers are rounded to the second significant digit of the interval's half-width.
    """
    ends = [end for end in (low, high) if math.isfinite(end)]
    half_width = max((abs(end - value) for end in ends), default=0)
    if not half_width:
        return short(value), f"[{short(value)}, {short(value)}]" if len(ends) == 2 else ""
    exponent = _exponent(max(abs(value), half_width))
    decimals = max(1 - math.floor(math.log10(half_width / 10**exponent)), -15)

    def rounded(number: float) -> str:
        """Format a number with the shared exponent and decimals. An open end becomes a dash."""
        scaled = round(number / 10**exponent, decimals) + 0.0
        return _with_minus_signs(f"{scaled:.{max(decimals, 0)}f}") if math.isfinite(number) else "–"

    power = f"×{_power_of_ten(exponent)}" if exponent else ""
    return rounded(value) + power, f"[{rounded(low)}, {rounded(high)}]{power}"


def with_interval(value: float, low: float, high: float) -> str:
    """Format an estimate and any confidence interval as one text, as in "0.512 [0.478, 0.546]"."""
    return " ".join(to_interval(value, low, high)).strip()


def _exponent(value: float) -> int:
    """Return the power of ten for scientific notation, or 0 if the number needs none."""
    return 0 if not value or 1e-3 <= abs(value) < 1e5 else math.floor(math.log10(abs(value)))


def _power_of_ten(exponent: int) -> str:
    """Write a power of ten with a superscript, as in 10⁻⁵."""
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _with_minus_signs(text: str) -> str:
    """Replace the hyphens in a formatted number by typographic minus signs."""
    return text.replace("-", "−")
