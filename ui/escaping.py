"""Users' text stays text. Each place that interprets markup has its escape here."""

import html
import re
import unicodedata
from textwrap import wrap

_JOINER = "\u2060"
# Streamlit looks for emoji codes, links and arrows after it has undone the backslashes.
_PATTERNS = re.compile(
    r":(?=[\w+/-])|www(?=\.)|.(?=@)|[<>~](?==)|<(?=-)|-(?=[->])", flags=re.IGNORECASE
)
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# A browser may end a line between a sign and a currency, which would turn a loss into a gain.
_SIGNED_MONEY = re.compile(r"([-+])([A-Z]{0,3}[$¢-¥฿\u20a0-\u20cf]\d[\d,.]*)")
_INTERVAL = re.compile(r"\([^() ]{1,20} to [^() ]{1,20}\)")
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")

_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    # After the end of a row, these would be read as its options.
    | {sign: "{" + sign + "}" for sign in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "`": r"\textasciigrave{}",
        '"': r"\textquotedbl{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "≥": r"$\geq$",
        "≤": r"$\leq$",
        "∞": r"$\infty$",
        "\u2212": "$-$",
    }
)


def one_line(value: object) -> str:
    """With no line break or terminal control character."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", str(value)).strip()


def markdown(value: object) -> str:
    """For any Streamlit label, heading, caption or alert."""
    broken = _PATTERNS.sub(lambda match: match[0] + _JOINER, one_line(value))
    broken = _SIGNED_MONEY.sub(rf"\1{_JOINER}\2", broken)
    return _PUNCTUATION.sub(lambda match: "\\" + match[0], broken)


def in_html(value: object) -> str:
    """For the report and for tables. Intervals and signed sums are marked, to stay whole."""
    text = _INTERVAL.sub(r'<span class="interval">\g<0></span>', html.escape(str(value)))
    return _SIGNED_MONEY.sub(r'<span class="sum">\g<0></span>', text)


def _shortened(text: str, most: int) -> str:
    """The middle goes, since like names differ at the end, and a title ends with its unit."""
    end = most * 2 // 5
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def plotted(value: object, width: int = 60, lines: int = 1) -> str:
    """For a Plotly title, tick or legend, which read some HTML, TeX and %{templates}.

    It is wrapped at `width`, and shortened to about so many `lines`.
    """
    parts = wrap(_shortened(one_line(value), width * lines), width, break_on_hyphens=False)
    text = "<br>".join(html.escape(part, quote=False) for part in parts)
    return text.replace("$", "&#36;").replace("%{", "&#37;{")


def in_document(value: object) -> str:
    """For Word, whose XML cannot hold some characters at all, and on the way into LaTeX."""
    text = re.sub("[\ud800-\udfff\ufffe\uffff]", "", str(value))
    return unicodedata.normalize("NFC", one_line(text))


def _breakable(text: str) -> str:
    """Escaped for LaTeX, with a place to end the line after every 20 letters of a long word."""
    runs = re.sub(r"\S{20}(?=\S)", "\\g<0>\n", text).split("\n")
    return r"\allowbreak{}".join(run.translate(_LATEX) for run in runs)


def latex(value: object) -> str:
    """For running text or a table's cell. Letters beyond ASCII are left to the preamble."""
    text = "".join(c for c in in_document(value) if unicodedata.category(c) != "Cf")
    # TeX would join some pairs into a dash or a quotation mark, and never breaks a long code.
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)", text)
    return r"\kern0pt{}".join(map(_breakable, pieces))


def csv_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, so an apostrophe goes first."""
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value
