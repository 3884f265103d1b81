"""Text as people save and paste it, made uniform."""

import codecs
import re
import unicodedata
from pathlib import Path

from nsfdcli.spec.errors import Place, SpecError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SYMBOLS = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("·⋅×∗∙•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("→⟶", "->")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad", "")
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_GREEK = re.compile("[Α-Ωα-ω]")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise SpecError((), cause, "Check the path.", Place(str(path))) from None
    if len(content) > limit:
        cause = f"the file is larger than the limit of {limit:,} bytes"
        raise SpecError((), cause, "Check that it is the right file.", Place(str(path)))
    return content


def decode(content: bytes) -> str:
    """Unicode in any of its encodings, or else the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:200]
    # Without a mark, UTF-16 shows itself by the zero byte in each ASCII character.
    if encoding == "utf-8-sig" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")  # Ctrl-Z ends a DOS file


def plain(text: str) -> str:
    """Typeset mathematics as it would be typed: `β·S²` becomes `β*S^(2)`."""
    if text.isascii():
        return text
    text = _RAISED.sub(lambda raised: f"^({raised.group()})", text)
    return unicodedata.normalize("NFKC", text).translate(_SYMBOLS)


def spelled(name: str) -> str:
    """The name with its Greek letters written out: `β_B` becomes `beta_B`."""

    def spell(letter: re.Match[str]) -> str:
        word = unicodedata.name(letter.group(), "?").split()[-1].lower().replace("lamda", "lambda")
        return word.capitalize() if letter.group().isupper() else word

    return _GREEK.sub(spell, name)
