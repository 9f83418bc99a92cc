"""How a p-value is rounded for a table, and written in a sentence."""

SMALLEST_PRINTED = 0.001  # as journals ask


def p_rounded(p: float) -> float:
    """Round to three significant digits, so that a small p never becomes 0."""
    return float(f"{p:.3g}")


def p_text(p: float) -> str:
    """Write "p = 0.0096", with two significant digits, or "p < 0.001"."""
    return f"p < {SMALLEST_PRINTED:g}" if p < SMALLEST_PRINTED else f"p = {p:#.2g}"
