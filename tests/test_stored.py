"""What a release stored still opens, and every field and file that it gave is still given."""

import json
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored"
RECORDS = [
    pytest.param(path.parent, record, id=f"{path.parent.name}-{record['command']}")
    for path in sorted(STORED.glob("*/records.jsonl"))
    for record in map(json.loads, path.read_text().splitlines())
]


def fields(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(fields(item, (*path, key)) for key, item in value.items()))
    return (
        {path}.union(*(fields(item, path) for item in value)) if isinstance(value, list) else {path}
    )


@pytest.mark.parametrize(
    "spec", sorted(STORED.glob("*/*.yaml")), ids=lambda p: p.parent.name + p.name
)
def test_a_stored_spec(nsfd, spec):
    assert nsfd.json("validate", str(spec))["status"] == "ok"


@pytest.mark.parametrize("release, record", RECORDS)
def test_a_stored_record(nsfd, release, record):
    shutil.copytree(release, nsfd.folder, dirs_exist_ok=True)
    assert fields(record) <= fields(nsfd.json(record["command"], json.dumps(record["spec"])))
