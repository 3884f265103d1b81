"""How long work tells of its progress."""

from collections.abc import Callable

Progress = Callable[[float], None]  # told the fraction that is done


def part(progress: Progress | None, done: float, size: float) -> Progress | None:
    """Progress through a part of the work, which starts at `done` of the whole."""
    if progress is None:
        return None
    return lambda fraction: progress(done + size * fraction)
