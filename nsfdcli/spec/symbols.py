"""A user's symbol in LaTeX. It is read and written anew, so only what is listed here gets out."""

import re

from nsfdcli.spec.errors import shorten
from nsfdcli.spec.formula import FormulaError
from nsfdcli.spec.text import spelled

GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa"),
    *("lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi"),
    *("omega", "varepsilon", "vartheta", "varpi", "varrho", "varsigma", "varphi"),
    *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"),
)
_SIGNS = ("ast", "star", "prime", "dagger", "infty", "ell", "max", "min")
ACCENTS = ("hat", "bar", "tilde", "dot", "ddot", "vec", "overline", "widehat", "widetilde")
_FONTS = ("mathrm", "mathit", "mathbf", "mathsf", "mathcal")
_SAME_AS = {"text": "mathrm", "textrm": "mathrm"}
_LONGEST = 100
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^ ]", re.DOTALL)
_PLAIN = re.compile(r"[A-Za-z0-9*+\-,.()]")
_REMEDY = (
    r"Use letters, digits, _ and ^, Greek letters, accents such as \hat and fonts such as \mathrm."
    " Inside double quotes, write each backslash twice."
)


def _refusal(cause: str) -> FormulaError:
    return FormulaError(cause, _REMEDY)


def _atom(tokens: list[str]) -> str:
    """Takes it off the end of `tokens`, which are in reverse."""
    if not tokens:
        raise _refusal("the symbol ends too soon")
    token = tokens.pop()
    if token == "{":
        inside = _sequence(tokens)
        if not tokens:
            raise _refusal("a brace of the symbol is not closed")
        return "{" + inside + tokens.pop()
    if _PLAIN.fullmatch(token):
        return token
    word = token[1:] if token.startswith("\\") else spelled(token)
    word = _SAME_AS.get(word, word)
    if word in (*GREEK, *_SIGNS):
        return f"{{\\{word}}}"
    if word in (*ACCENTS, *_FONTS):
        return f"{{\\{word}{_braced(_atom(tokens))}}}"
    raise _refusal(f"a symbol cannot hold '{shorten(token)}' here")


def _braced(atom: str) -> str:
    return atom if atom.startswith("{") else f"{{{atom}}}"


def _sequence(tokens: list[str]) -> str:
    written = _atom(tokens)
    scripts: set[str] = set()
    while tokens and tokens[-1] != "}":
        if tokens[-1] not in ("_", "^"):
            written, scripts = written + _atom(tokens), set()
        elif (sign := tokens.pop()) in scripts:
            raise _refusal(f"one letter of the symbol has '{sign}' twice")
        else:
            written += sign + _braced(_atom(tokens))
            scripts.add(sign)
    return written


def checked(symbol: str) -> str:
    """As LaTeX without spaces, which Matplotlib can set too."""
    if len(symbol) > _LONGEST:
        raise _refusal(f"the symbol is longer than {_LONGEST} characters")
    text = symbol.strip().strip("$").replace("\N{MICRO SIGN}", r"\mu ")
    text = re.sub("'+", lambda primes: "^{" + r"\prime " * len(primes[0]) + "}", text)
    tokens = _TOKEN.findall(text)[::-1]
    written = _sequence(tokens)
    if tokens:
        raise _refusal("the symbol closes a brace that is not open")
    return written
