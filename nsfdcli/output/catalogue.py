"""What ships with the package: schemes, models and configs."""

from pathlib import Path
from typing import Any

from nsfdcli.output.console import Terminal
from nsfdcli.schemes.registry import schemes
from nsfdcli.spec import bundled
from nsfdcli.spec.load import read_file

_CLAIMS = (
    "name",
    "summary",
    "order",
    "order_with_delay",
    "order_past_delay",
    "kinds",
    "model",
    "guarantees",
    "condition",
    "source",
)


def _described(files: dict[str, Path]) -> list[dict[str, Any]]:
    return [
        {"name": name, "description": read_file(path).data["description"]}
        for name, path in files.items()
    ]


def catalogue() -> dict[str, list[dict[str, Any]]]:
    return {
        "schemes": [{claim: getattr(scheme, claim) for claim in _CLAIMS} for scheme in schemes()],
        "models": _described(bundled.models()),
        "configs": _described(bundled.configs()),
    }


def scheme_row(entry: dict[str, Any]) -> list[str]:
    """Its name, order, models and guarantees. The manual's table is made of the same rows."""
    takes = ", ".join(entry["kinds"])
    order = str(entry["order"] or "-")
    if "fractional" in entry["kinds"] and entry["order"] > 1:
        order = "1 + the least fractional order"
    if "delay" in entry["kinds"] and entry["order_with_delay"] < entry["order"]:
        order += f"; {entry['order_with_delay']} at fixed steps with a delay"
    if "delay" in entry["kinds"] and entry["order_past_delay"] < entry["order"]:
        order += f"; {entry['order_past_delay']} at steps past a delay"
    promised = ", ".join(entry["guarantees"]) or "none"
    return [
        entry["name"],
        order,
        f"{entry['model']} ({takes})" if entry["model"] else takes,
        f"{promised} ({entry['condition']})" if entry["condition"] else promised,
    ]


def show(screen: Terminal, topic: str, entries: list[dict[str, Any]]) -> None:
    if topic == "schemes":
        for entry in entries:
            name, order, takes, promised = scheme_row(entry)
            screen.labelled(name, "bold", entry["summary"])
            screen.facts([("order", order), ("models", takes), ("guarantees", promised)])
    else:
        screen.table([topic[:-1], "what it is"], (list(entry.values()) for entry in entries))
