"""A report as LaTeX, which needs only the packages that every installation has."""

import re
from collections.abc import Iterator

from nsfdcli.output import latex
from nsfdcli.output.console import printable
from nsfdcli.output.paper.columns import LONGEST_WORD, Column, layouts
from nsfdcli.output.paper.document import (
    Block,
    Document,
    Equations,
    Heading,
    Math,
    Paragraph,
    Picture,
    Table,
    Words,
)
from nsfdcli.output.paper.mathematics import WORDS, decoded
from nsfdcli.version import __version__

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=20mm]{geometry}
\usepackage{amsmath,amssymb,array,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\LTpre}{8pt}
\setlength{\LTpost}{4pt}
\setlength{\emergencystretch}{4em}
\renewcommand{\arraystretch}{1.15}
\sloppy
% A figure stays where the text has it: width, file, caption.
\newcommand{\reportfigure}[3]{\begin{center}\begin{minipage}{\linewidth}\centering
  \includegraphics[width=#1,height=0.8\textheight,keepaspectratio]{#2}\par
  \refstepcounter{figure}\small\textbf{Figure \thefigure.} #3\end{minipage}\end{center}}
\begin{document}"""
_LINE = 6.69  # inches
_MOST_UNBROKEN = 16  # rows of a table
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?])(?=`)|(?<=')(?=')|(?<=`)(?=`)")
_QUOTED = re.compile(r"(?<![^\s(])'(?=\S)")


def _word(word: str) -> str:
    """A long one can be broken anywhere."""
    pieces = [word] if len(word) <= LONGEST_WORD else re.findall(r".[\u0300-\u036f]*", word)
    return r"\allowbreak{}".join("{}".join(map(latex.text, _LIGATURE.split(p))) for p in pieces)


def _text(text: str) -> str:
    text = _QUOTED.sub("\N{LEFT SINGLE QUOTATION MARK}", printable(text))
    return " ".join(map(_word, re.split(r"\s+", text)))


def _math(formula: str) -> str:
    return WORDS.sub(lambda words: rf"\text{{{latex.text(decoded(words[1]))}}}", formula)


def _words(words: Words) -> str:
    return "".join(f"${_math(w.latex)}$" if isinstance(w, Math) else _text(w) for w in words)


def _alignment(column: Column, is_fixed: bool) -> str:
    if not (is_fixed or column.is_squeezed):
        return "r" if column.is_numeric else "l"
    side = "left" if column.is_numeric else "right"
    return rf">{{\ragged{side}\arraybackslash}}p{{{column.width}pt}}"


def _table(table: Table, columns: list[Column]) -> Iterator[str]:
    """A long one may run over pages. Its widths are fixed, so that one run of LaTeX is enough."""

    def row(cells: list[Words]) -> str:
        # The braces keep a first * or [ from being read as part of the line break before it.
        return "{}" + " & ".join(_words(cells[column.at]) for column in columns) + r" \\"

    is_long = len(table.rows) > _MOST_UNBROKEN or any(column.is_squeezed for column in columns)
    alignment = "".join(_alignment(column, is_long) for column in columns)
    head, rule = (rf"\hline {row(table.header)} \hline", r"\hline") if table.header else ("", "")
    if is_long:
        yield rf"\begin{{longtable}}[{'c' if table.header else 'l'}]{{{alignment}}}"
        yield rf"{head} \endhead {rule} \endfoot"
        yield from (*map(row, table.rows), r"\end{longtable}")
    else:
        place = "center" if table.header else "flushleft"
        yield rf"\begin{{{place}}}\begin{{tabular}}{{{alignment}}} {head}"
        yield from (*map(row, table.rows), rf"{rule}\end{{tabular}}\end{{{place}}}")


def _block(block: Block) -> str:
    match block:
        case Paragraph(words, ""):
            return _words(words)
        case Paragraph(words, label):
            font = "emph" if label in ("Note", "Skipped") else "textbf"
            return rf"\{font}{{{label}.}} {_words(words)}"
        case Heading(words):
            return rf"\subsubsection*{{\boldmath {_words(words)}}}"
        case Equations(lines):
            return latex.equations((_math(left), _math(right)) for left, right in lines)
        case Table():
            return "\n".join(line for columns in layouts(block) for line in _table(block, columns))
        case Picture():
            width = r"\linewidth" if block.width > _LINE else f"{block.width:.2f}in"
            return rf"\reportfigure{{{width}}}{{{block.file}}}{{{_words(block.caption)}}}"


def source(document: Document) -> str:
    parts = [
        f"% Written by nsfd {__version__}. Compile it with pdflatex, in this folder.\n{_PREAMBLE}",
        rf"{{\raggedright\LARGE {_text(document.title)}\par}}",
        _text(document.description),
    ]
    for section in document.sections:
        parts += [rf"\section{{{section.title}}}", *map(_block, section.blocks)]
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"
