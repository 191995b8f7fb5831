"""A number with its noun."""

from distprob.errors import plural


def counted(count: int, noun: str) -> str:
    """Return such as "0 rows", "1 row" or "2 rows"."""
    if count == 0:
        return f"0 {noun}s"
    return f"{count} {plural(count, noun)}"
