"""Every command on every kind of model and feature does what the manual's table says."""

import re

import pytest
import yaml

from tests.support import ROOT, compile_latex

PLAIN = """
model:
  compartments: [S, I]
  infected: [I]
  flows: [{S -> I: beta * S * I}, {I -> S: gamma * I}]
parameters: {beta: 0.6, gamma: 0.3}
initial: {S: 0.9, I: 0.1}
time: {end: 4, step: 0.25}
"""
SECTIONS = {
    "convergence-table": "convergence={steps: [0.25, 0.125]}",
    "audit": "audit={steps: [0.25]}",
    "bifurcation": "bifurcation={parameter: beta, range: [0.1, 0.7]}",
    "sweep": "sweep={vary: {beta: [0.5, 0.6]}, outputs: [final(I)]}",
    "sensitivity": "sensitivity={samples: 16, vary: {beta: [0.5, 0.7]}, outputs: [final(I)]}",
    "fit": "fit={data: d.csv, time: t, observe: {y: I}, estimate: {beta: [0.1, 2]}, starts: 1}",
    "control": "control={vary: {gamma: [0.3, 1]}, minimise: integral(I + gamma^2)}",
}


def flows(infection="beta * S * I", recovery="gamma * I"):
    return f"model.flows=[{{S -> I: '{infection}'}}, {{I -> S: {recovery}}}]"


# By the row of the table: what makes the plain model one, and a word that a refusal must hold.
FEATURES = {
    "Ordinary": ([], ""),
    "Delays": ([flows("beta * S * I(t - 1)")], "delay"),
    "Piecewise constant arguments": (
        [flows("beta * S * I(switch(t))"), "time.switches=1"],
        "piecewise|switch|held",
    ),
    "Volterra integrals": (
        [
            "model={infected: [I], integrals: {I: {forcing: 0.1 * exp(-gamma * t), "
            "kernel: exp(-gamma * t), rate: beta * I * (1 - I)}}}",
            "initial=null",
        ],
        "Volterra|integral",
    ),
    "Stays": ([flows(recovery="{stay: {gamma: {mean: 1 / gamma, shape: 2}}}")], "stay"),
    "Fractional order": (["fractional=0.8"], "fractional"),
    "Space": (["space={x: [0, 1], step: 0.25, diffusion: {I: 0.1}}"], "space"),
    "Groups": (
        [
            "model.groups={age: [young, old]}",
            "parameters.C={age: [[0.6, 0.4], [0.3, 0.7]]}",
            flows("beta * S * (C @ I)"),
        ],
        "group",
    ),
    "Events": (["events=[{at: 2, set: {I: I / 2, S: S + I / 2}}]"], "event"),
    "A rate that jumps with the state": (
        [flows("where(I > 0.15, 0.9, 1) * beta * S * I")],
        "jumps|threshold",
    ),
    "Tables, and rates that depend on time": (
        ["tables={m: {time: [0, 2], value: [1, 0.8]}}", flows("m * beta * S * I")],
        "time|table",
    ),
    "A period": (["period=2", flows("beta * (1 + cos(pi * t) / 5) * S * I")], "period"),
    "Signed variables": (["model.signed=true"], "signed"),
}


def manual():
    """By feature and command, whether it works."""
    text = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\|(.+)\|$", text.partition("## What works with what")[2], re.MULTILINE)
    head, _, *body = (
        [cell.strip() for cell in row.split("|")] for row in rows[: len(FEATURES) + 2]
    )
    table = {}
    for feature, *cells in body:
        each = zip(head[1:], cells, strict=True)
        table[feature] = {c: cell == "yes" for h, cell in each for c in re.findall("`(.+?)`", h)}
    return table


def spec_of(nsfd, feature):
    nsfd.spec("t,y\n1,0.13\n2,0.15\n3,0.19\n4,0.22\n", "d.csv")
    flags = [part for setting in FEATURES[feature][0] for part in ("--set", setting)]
    return nsfd.spec(yaml.safe_dump(nsfd.json("validate", PLAIN, *flags)["spec"]))


def test_the_table_has_every_command_that_takes_a_spec():
    from nsfdcli.commands.app import app

    commands = {each.name for each in app.registered_commands} - {
        "list",
        "init",
        "schema",
        "import",
    }
    assert {name: set(row) for name, row in manual().items()} == dict.fromkeys(FEATURES, commands)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_command_works_or_is_refused_by_name(nsfd, feature):
    spec, asked = spec_of(nsfd, feature), []
    for command, works in manual()[feature].items():
        own = ["--set", SECTIONS[command]] if command in SECTIONS else []
        asked += own * works
        if command != "report":
            record = nsfd.json(command, spec, *own, code=0 if works else 2)
            assert works or re.search(FEATURES[feature][1], record["error"]), record["error"]
    record = nsfd.json("report", spec, *asked, plot=feature in ("Ordinary", "Space", "Groups"))
    done = {section["name"] for section in record["sections"] if section["status"] == "ok"}
    assert {setting.partition("=")[0] for setting in asked[1::2]} <= done
    assert "no-figure" not in [warning["code"] for warning in record["warnings"]]
    compile_latex(nsfd.folder / "out")
