"""Runs the manual's examples, and puts their real output and figures into it: `make manual`.

- A block with a `title` is saved as that file, and `sh` blocks are run.
- In a `console` block, each line after `$` is run, and the rest is replaced by what it prints.
- A picture `pictures/SPEC/FIGURE.png` is that figure of that spec, or of that bundled config.
  `pictures/SPEC/report.png` shows pages of its report, and needs pdflatex and pdftoppm.
"""

import contextlib
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from typer.testing import CliRunner

from nsfdcli.commands.app import app

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"pictures/([\w-]+)/([\w-]+)\.png")

_COMMANDS = {"convergence": "convergence-table", "curves": "bifurcation", "trajectory": "run"}
_SHRINK, _COLOURS = 0.6, 128
_REPORT_PAGES = (1, 2, 3)


def printed(line: str, *flags: str) -> str:
    """By one command, which may end in `| head -n N` or `| tail -n N`."""
    command, _, cut = line.partition(" | ")
    program, *arguments = shlex.split(command, comments=True)
    assert program == "nsfd", line
    arguments += flags if arguments[0] not in ("list", "init") else ()
    result = CliRunner().invoke(app, arguments, env={"COLUMNS": "100"}, catch_exceptions=False)
    assert result.exit_code == 0 or "# fails" in line, result.output
    lines = [each.rstrip() for each in result.output.strip("\n").splitlines()]
    if cut:
        end, _, count = cut.split()
        lines = lines[: int(count)] if end == "head" else lines[1 - int(count) :]
    return "\n".join(lines).strip("\n")


def transcript(body: str, *flags: str) -> str:
    commands = re.findall(r"^\$ (.+)$", body, re.MULTILINE)
    return "".join(f"$ {line}\n{printed(line, *flags)}\n" for line in commands)


def _block(block: re.Match[str]) -> str:
    language, title, body = block.groups()
    if title:
        Path(title).write_text(body, encoding="utf-8")
    for line in body.splitlines() if language == "sh" else ():
        printed(line)
    return f"```console\n{transcript(body)}```" if language == "console" else block[0]


def _pages(folder: Path) -> Iterator[Image.Image]:
    subprocess.run(["pdflatex", "-interaction=batchmode", "report.tex"], cwd=folder, check=True)
    subprocess.run(["pdftoppm", "-r", "120", "-png", "report.pdf", "page"], cwd=folder, check=True)
    for number in _REPORT_PAGES:
        yield Image.open(sorted(folder.glob("page-*.png"))[number - 1])


def _side_by_side(pages: list[Image.Image], gap: int = 8) -> Image.Image:
    width, height = pages[0].size
    sheet = Image.new("RGB", ((width + gap) * len(pages) + gap, height + 2 * gap), "#999999")
    for at, page in enumerate(pages):
        sheet.paste(page, (gap + at * (width + gap), gap))
    return sheet


def _picture(spec: str, figure: str) -> None:
    folder = Path("outputs", spec)
    if figure == "report":
        image = _side_by_side([*_pages(folder)])
    else:
        if not (folder / f"{figure}.png").exists():
            source = f"{spec}.yaml" if Path(f"{spec}.yaml").exists() else spec
            printed(f"nsfd {_COMMANDS.get(figure, figure)} {source}")
        image = Image.open(folder / f"{figure}.png").convert("RGB")
    size = round(_SHRINK * image.width), round(_SHRINK * image.height)
    small = image.resize(size, Image.Resampling.LANCZOS).quantize(
        _COLOURS, Image.Quantize.FASTOCTREE
    )
    (DOCS / "pictures" / spec).mkdir(parents=True, exist_ok=True)
    small.save(DOCS / "pictures" / spec / f"{figure}.png", optimize=True)


def build(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = BLOCK.sub(_block, page.read_text(encoding="utf-8"))
        for spec, figure in dict.fromkeys(PICTURE.findall(text)):
            _picture(spec, figure)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for each in PAGES:
        if each.name in sys.argv[1:] or not sys.argv[1:]:
            print(each.name, flush=True)
            build(each)
