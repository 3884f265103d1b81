"""A loop that only calls the block `step`."""

from nsfdcli.engine.loops.generated import step


def run(w) -> int:
    return step(w, 0.0, 0.0, 0.0)
