"""Exported SBML is valid, and is the same model when it is read again."""

import libsbml
import pytest
from pytest import approx

from tests.engine.events.test_events import DECAY, LOCKDOWN

SPECS = {
    "levels": LOCKDOWN + "time: {end: 30}",
    "pulses": DECAY + "events: [{every: 7, from: 1, set: {S: S / 2}}]\ntime: {start: 8, end: 30}",
    "weekly": DECAY + 'events: [{when: "mod(t, 7) < 1", set: {S: S / 2}}]\ntime: {end: 20}',
    "names": """
model:
  signed: true
  equations:
    β: -lambda * β(t - 1) + mod(t, 2)
    time: where(1 < t < 2 or not β > 0, asinh(β), 1)
parameters: {lambda: 2 * pi / 9}
initial: {β: 1, time: lambda}
time: {end: 5}
""",
}


def exported(nsfd, source):
    nsfd("export", source, "model.xml")
    document = libsbml.readSBML(str(nsfd.folder / "model.xml"))
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR), document.getErrorLog().toString()
    assert (document.getLevel(), document.getVersion()) == (3, 2)
    return "model.xml"


@pytest.mark.parametrize("name", [*SPECS, "lockdown", "mobility", "lockdown-thresholds", "cities"])
def test_there_and_back(nsfd, name):
    source = nsfd.spec(SPECS[name], "source.yaml") if name in SPECS else name
    time = nsfd.json("validate", source)["spec"]["time"]
    start, end = time.get("start", 0), time["end"]
    flags = "--set", f"time={{start: {start}, end: {end}}}", "--set", "scheme=null"
    [first] = nsfd.json("run", source, *flags)["runs"]
    spec = f"model: {exported(nsfd, source)}\ntime: {{end: {end - start}}}"
    [again] = nsfd.json("run", spec)["runs"]
    finals = [*first["final"].values()][-len(again["final"]) :]
    assert [*again["final"].values()] == approx(finals, rel=1e-6)
    assert again["accumulated"] == approx(first["accumulated"], rel=1e-6)
    times = [event["t"] - start for event in first["events"]]
    assert [event["t"] for event in again["events"]] == approx(times)


def test_the_infected_are_kept_for_r0(nsfd):
    again = nsfd.json("analyze", f"model: {exported(nsfd, 'cities')}")
    assert again["R0"] == approx(nsfd.json("analyze", "cities")["R0"])


def test_another_simulator_agrees(nsfd):
    roadrunner = pytest.importorskip("roadrunner")
    [run] = nsfd.json("run", SPECS["levels"])["runs"]
    other = roadrunner.RoadRunner(exported(nsfd, "spec.yaml"))
    assert other.simulate(0, 30, 2, ["S", "I", "R"])[-1] == approx([*run["final"].values()], 1e-4)


@pytest.mark.parametrize(
    ("config", "said"),
    [("space-wave", "diffusion"), ("volterra-endemic", "integral"), ("ticks-above", "held")],
)
def test_what_sbml_cannot_say(nsfd, config, said):
    assert said in nsfd("export", config, code=2).stderr
    assert not [*nsfd.folder.glob("*.xml")]
