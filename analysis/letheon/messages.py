"""Names as they stand in errors, warnings and notes."""

from collections.abc import Iterable

_LONGEST_NAME = 100


def listed(names: Iterable[object], most: int = 40) -> str:
    """Return names for a message, a set in order, cut short if they are very many or long."""
    words = [str(name)[:_LONGEST_NAME] for name in names]
    if isinstance(names, set):
        words.sort()
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
