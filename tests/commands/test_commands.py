import json
import subprocess
import sys

import jsonschema
import pytest
import yaml

from nsfdcli.spec import bundled
from tests.support import SIR

SPEC = SIR + "time: {end: 10, step: 0.01}\n"


def test_help_imports_nothing_heavy():
    code = "import sys; from nsfdcli.commands.app import app\n"
    code += "try: app(['--help'])\nexcept SystemExit: print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "typer" in loaded and not {"sympy", "scipy", "llvmlite", "matplotlib"} & {
        *loaded.split()
    }


def test_a_batch_goes_on_after_a_bad_spec_and_exits_with_the_worst_code(nsfd):
    specs = [nsfd.spec(SPEC, "a.yaml"), nsfd.spec("model: nothing", "b.yaml"), "a.yaml", "none"]
    lines = nsfd("run", *specs, "--json", "--no-plot", code=2).stdout.splitlines()
    assert [json.loads(line)["status"] for line in lines] == ["ok", "invalid", "ok", "invalid"]
    assert sorted(path.name for path in (nsfd.folder / "outputs").iterdir()) == ["a", "a-2"]


def test_the_record_is_stored_and_its_spec_runs_again(nsfd):
    record = nsfd.json(
        "run", "model: sis\ntime: {end: 3, step: 1}", "--set", "beta=2", "--step", "1/4"
    )
    assert json.loads((nsfd.folder / "out/run.json").read_text()) == record
    assert (record["format"], {*record["seconds"]}) == (1, {"compile", "solve", "total"})
    assert nsfd.json("run", json.dumps(record["spec"]))["runs"] == record["runs"]


def test_without_a_spec_it_reads_config_yaml_or_says_that_it_runs_the_example(nsfd):
    assert "bundled example" in nsfd("run", "--no-plot").stderr
    nsfd.spec(SPEC, "config.yaml")
    assert "outputs/config" in nsfd("run", "--no-plot").stdout


def test_quiet_prints_nothing(nsfd):
    assert nsfd("run", nsfd.spec(SPEC), "--quiet", "--no-plot").output == ""


def test_init_copies_and_never_replaces(nsfd):
    nsfd("init", "seir")
    assert "valid" in nsfd("validate", "seir.yaml").stdout
    assert "exists already" in nsfd("init", "seir", code=2).stderr
    assert "Did you mean 'lockdown'?" in nsfd("init", "lockdwn", code=2).stderr


def test_init_copies_the_files_of_tables(nsfd):
    nsfd("init", "mobility", "mine/")
    assert "valid" in nsfd("validate", "mine/mobility.yaml").stdout


def test_list(nsfd):
    assert all(word in nsfd("list").stdout for word in ("mprk43", "seir", "lockdown"))
    assert json.loads(nsfd("list", "schemes", "--json").stdout)["schemes"][0]["name"] == "nsfd"


def test_the_json_schema_accepts_every_config_and_refuses_a_slip(nsfd):
    validator = jsonschema.Draft202012Validator(json.loads(nsfd("schema").stdout))
    for path in bundled.configs().values():
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    with pytest.raises(jsonschema.ValidationError):
        validator.validate({"model": "sis", "time": {"end": 1, "stp": 1}})
