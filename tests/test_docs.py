"""The manual's specs are valid, its commands run, and its tables match the product."""

import re

import pytest

from docs.build import BLOCK, PAGES, PICTURE, printed, transcript
from nsfdcli.output.catalogue import catalogue, scheme_row
from nsfdcli.spec import bundled
from nsfdcli.spec.schema import Spec
from tests.support import ROOT

NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def words_and_numbers(output):
    """Without the list of files, which has no figures here, and without the layout."""
    text = re.sub(r"^Wrote \S+/:(?:.*,\n)*.*|─|^  flow-diagram .*", "", output, flags=re.MULTILINE)
    numbers = [float(number.replace(",", "")) for number in NUMBER.findall(text)]
    return NUMBER.sub("#", text).split(), numbers


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(nsfd, page):
    """Its examples run, and print what it shows. `make manual` brings that up to date."""
    text = page.read_text(encoding="utf-8")
    for language, title, body in BLOCK.findall(text):
        if title:
            nsfd.spec(body, title)
        if title and language == "yaml":
            nsfd("run", title, "--no-plot", *["--strict"] * ("draws warnings" not in body))
        if language == "python":
            exec(body, {})
        for line in body.splitlines() * (language == "sh"):
            printed(line, "--no-plot")
        if language == "console":
            words, numbers = words_and_numbers(transcript(body, "--no-plot"))
            assert words_and_numbers(body) == (words, pytest.approx(numbers, rel=0.1, abs=1e-4))
    links = re.findall(r'(?:\]\(|src=")([\w./-]+)[#)"]', text)
    assert all((page.parent / link).exists() for link in links)


def test_every_picture_is_shown():
    shown = {pair for page in PAGES for pair in PICTURE.findall(page.read_text(encoding="utf-8"))}
    assert {(path.parent.name, path.stem) for path in ROOT.glob("docs/pictures/*/*")} == shown


def test_the_table_of_schemes_is_the_registry():
    for entry in catalogue()["schemes"]:
        name, *rest = scheme_row(entry)
        assert f"| `{name}` | {' | '.join(rest)} | {entry['source']} |" in read("schemes.md")


def test_the_gallery_has_every_config():
    assert [name for name in bundled.configs() if f"`{name}`" not in read("gallery.md")] == []


def test_every_key_and_warning_is_described():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    schema = Spec.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("nsfdcli/**/*.py"))
    codes = re.findall(r'Caution\(\s*"([\w-]+)"', source)
    assert [word for word in (*keys, *codes) if not re.search(rf"[`{{ ]{word}[`:]", manual)] == []


def test_the_files_that_the_guide_names_exist():
    guide = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    named = re.findall(r"`([\w/]+/\w+\.py)`", guide)
    missing = [
        name for name in named if not any((top / name).exists() for top in (ROOT, ROOT / "nsfdcli"))
    ]
    assert named and not missing
