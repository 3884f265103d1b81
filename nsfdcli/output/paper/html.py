"""A report as one HTML file. It has no scripts, and its policy lets it load nothing."""

import base64
import re
from collections.abc import Iterator
from html import escape
from importlib.resources import files

from latex2mathml.converter import convert

from nsfdcli.output.console import printable
from nsfdcli.output.paper.document import (
    Block,
    Document,
    Equations,
    Heading,
    Math,
    Paragraph,
    Picture,
    Section,
    Table,
    Words,
)
from nsfdcli.version import __version__

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PIXELS_PER_INCH = 104
_TOKEN = re.compile(r"\\penalty\d+ |\\allowbreak |\\[A-Za-z]+|\\.| [-+=] |.")
_OPENS, _CLOSES = ("{", r"\left", r"\begin"), ("}", r"\right", r"\end")
_BRACKET = re.compile(r"<mo((?: [^>]*)?>(?:[()/]|&#x0002[89F];)</mo>)")
_LOW_BRACKETS = re.compile(r"\\left\(((?:(?!\\(?:left|right|frac|sum|int|begin)).)*)\\right\)")
_UNARY = re.compile(r"(&#x00028;</mo>)<mo>(?=&#x02212;)")
_CAPITAL_GREEK = re.compile(r"<mi>(&#x003(?:9.|A.);)</mi>")


def _pieces(latex: str) -> Iterator[str]:
    """A browser breaks no formula, so each is cut where TeX could break it."""
    piece, depth = "", 0
    for token in _TOKEN.findall(latex):
        depth += (token in _OPENS) - (token in _CLOSES)
        is_break, is_sign = token.startswith((r"\penalty", r"\allowbreak")), token[1:2] in "-+="
        if not depth and piece and (is_break or (is_sign and len(token) == 3)):
            yield piece
            piece = "" if is_break else "{}"
        piece += " " if is_break else token
    yield piece


def _unstretched(latex: str) -> str:
    """A browser leaves room beside a bracket that may stretch, even where it does not."""
    count = 1
    while count:
        latex, count = _LOW_BRACKETS.subn(r"{(\1)}", latex)
    return latex


def _math(latex: str, is_displayed: bool = False) -> str:
    start = '<math displaystyle="true">' if is_displayed else "<math>"
    latex = re.sub(r"\\mathrm\{([A-Za-z])\}", r"\\text{\1}", latex)  # or it would be in italics
    pieces = (convert(_unstretched(each)) for each in _pieces(latex))
    found = "<wbr>".join(re.sub("<math[^>]*>", start, each) for each in pieces)
    found = found.replace("<mrow />", "<mi></mi>")  # or a sign before words would lose its space
    found = _UNARY.sub(r'\1<mo form="prefix">', found)
    found = _CAPITAL_GREEK.sub(r'<mi mathvariant="normal">\1</mi>', found)
    found = _BRACKET.sub(r'<mo lspace="0" rspace="0"\1', found)
    return re.sub(r"<mo>([a-z]\w+)</mo>", r"<mi>\1</mi>", found)  # functions take no spaces


def _text(text: str) -> str:
    return escape(printable(text))


def _words(words: Words) -> str:
    return "".join(_math(w.latex) if isinstance(w, Math) else _text(w) for w in words)


def _table(table: Table) -> str:
    def row(tag: str, cells: list[Words]) -> str:
        styles = (' class="number"' * is_numeric for is_numeric in table.numeric)
        each = (f"<{tag}{s}>{_words(c)}</{tag}>" for s, c in zip(styles, cells, strict=True))
        return f"<tr>{''.join(each)}</tr>\n"

    head = f"<thead>{row('th', table.header)}</thead>" if table.header else ""
    body = "".join(row("td", cells) for cells in table.rows)
    kind = "data" if table.header else "facts"
    return f'<div class="wide"><table class="{kind}">{head}<tbody>{body}</tbody></table></div>'


def _picture(picture: Picture) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.svg).decode()
    words = _text("".join(word for word in picture.caption if isinstance(word, str)))
    width = round(_PIXELS_PER_INCH * picture.width)
    return (
        f'<figure><img alt="{words}" width="{width}" src="{source}">\n'
        f"<figcaption><b>Figure {picture.number}.</b> {_words(picture.caption)}</figcaption>"
        "</figure>"
    )


def _block(block: Block) -> str:
    match block:
        case Paragraph(words, ""):
            return f"<p>{_words(words)}</p>"
        case Paragraph(words, label):
            return f'<p class="{label.lower()}"><b>{label}.</b> {_words(words)}</p>'
        case Heading(words):
            return f"<h3>{_words(words)}</h3>"
        case Equations(lines):
            each = (f"<p>{_math(' = '.join(line), is_displayed=True)}</p>" for line in lines)
            return '<div class="wide equations">' + "\n".join(each) + "</div>"
        case Table():
            return _table(block)
        case Picture():
            return _picture(block)


def _entry(section: Section) -> str:
    remark = "warning" if section.cautions and section.status == "ok" else section.status
    mark = "" if remark == "ok" else f" <small>{remark}</small>"
    return f'<li><a href="#{section.name}">{section.title}</a>{mark}</li>'


def page(document: Document) -> str:
    title = _text(document.title)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title>",
        f"<style>\n{(files(__package__) / 'page.css').read_text('utf-8')}</style>",
        f"</head>\n<body>\n<header><h1>{title}</h1>\n<p>{_text(document.description)}</p></header>",
        f"<nav><ol>{''.join(map(_entry, document.sections))}</ol></nav>\n<main>",
    ]
    for at, section in enumerate(document.sections, start=1):
        parts.append(f'<section id="{section.name}"><h2>{at}&ensp;{section.title}</h2>')
        parts += [*map(_block, section.blocks), "</section>"]
    parts.append(f"</main>\n<footer>Computed by nsfd {__version__}.</footer>\n</body>\n</html>\n")
    return "\n".join(parts)
