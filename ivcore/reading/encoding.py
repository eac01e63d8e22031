"""From bytes in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress

from charset_normalizer import from_bytes

from ivcore.errors import InputError
from ivcore.reading.options import Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp125{digit}" for digit in "2013456"), "cp932", "gb18030", "cp949", "big5"]
_NOT_IN_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"
# A run of accents, or a Polish letter where Western text has a power (but for m³) or a pound sign.
_NOT_WESTERN = rb"[\x80-\xff]{3}|(?<!m)\xb3|m\xb3[a-z]|\xb9|\xa3[a-z\xf3]|" + _NOT_IN_CP1252
_DOCUMENT = rb"\s*(%PDF|<[?!a-zA-Z]+[ >]\S.*\n?\s*<|[\[{]\s*[{\"])"
_FIRST_LINE = rb"[^\x00-\x1f,;|]*[,;|\t][^\x00-\x08\x0a-\x1f]*[\r\n]"
_BLOCK = 2**20
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def as_utf8(data: bytes, reading: Reading) -> bytes:
    """The text, without byte-order marks: files that were joined have one in the middle too."""
    reading.encoding = reading.encoding or _encoding(data, reading)
    try:
        if not (reading.encoding == "utf-8" and data.isascii()):
            data = _recoded(data, reading.encoding, reading)
    except UnicodeError as error:
        raise _misfit(reading) from error
    data = data.rstrip(b"\x1a\x00")
    if b"\x00" in data and not re.search(rb'\x00[^\x00,;|\t\r\n"]', data):
        data = data.replace(b"\x00", b"")  # padding, as fixed-width exports leave
    binary = b"\x00" in data or re.search(rb"[\x01-\x08\x0e-\x1a]", data[:2000])
    if binary and re.match(_FIRST_LINE, data):
        raise InputError(
            "The file starts as a table, but is damaged: it holds bytes that are not text. Save it "
            "again, as CSV."
        )
    if binary or re.match(_DOCUMENT, data[:200]):
        raise InputError(
            "The file is not a table in a format that ivcore reads. Save it as CSV, Excel, Stata, "
            "SPSS, SAS, Parquet or R data."
        )
    return data


def decoded(
    texts: Collection[bytes], reading: Reading, declared: str | None = None
) -> dict[bytes, str]:
    """The texts of a typed file, in the encoding asked for, or declared, or else detected."""
    if not texts:
        return {}
    for encoding in filter(None, [reading.encoding or declared]):
        with suppress(LookupError, UnicodeError):
            # A field of fixed width may end in the middle of a letter.
            decoder = codecs.getincrementaldecoder(encoding)
            letters = {text: decoder().decode(text) for text in texts}
            if reading.encoding or all(letters[t].encode(encoding) == t for t in texts):
                reading.encoding = encoding
                return letters
    if reading.encoding:
        raise _misfit(reading)
    guess = reading.encoding = _guess(b"\n".join(sorted(texts)), reading)
    if guess != "utf-8":
        return {text: text.decode(guess, "replace") for text in texts}
    return {text: text.decode(guess, "surrogateescape").translate(_WESTERN) for text in texts}


def _misfit(reading: Reading) -> InputError:
    return InputError(
        f"The file is not {reading.encoding} text throughout. Choose another encoding."
    )


def _recoded(data: bytes, encoding: str, reading: Reading) -> bytes:
    """Recode to UTF-8 by blocks, since one wide letter makes Python spend four bytes on each."""
    unicode = codecs.lookup(encoding).name.startswith("utf-8")
    blocks = (data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK))
    parts, mended = [], False
    for text in codecs.iterdecode(blocks, encoding, "surrogateescape" if unicode else "strict"):
        if re.search("[\udc80-\udcff]", text):
            text, mended = text.translate(_WESTERN), True
        parts.append(text.replace("\ufeff", "").encode())
    if mended:
        reading.add_note(
            "mended_letters",
            "Some letters are not UTF-8, and were read as cp1252. If they look wrong, choose "
            "another encoding.",
        )
    return b"".join(parts)


def _encoding(data: bytes, reading: Reading) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(0.3 * len(data[:2000]), 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8" if data.isascii() else _guess(data, reading)


def _guess(data: bytes, reading: Reading) -> str:
    """The encoding of text that is not all ASCII."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    start = max(first.start() - 100, 0)
    sample = data[start : start + _BLOCK]
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample, len(sample) < _BLOCK)
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 3 * text.count("\ufffd"):
        return "utf-8"
    # Judge on the words alone: the digits around them say nothing about the code page.
    words = b" ".join(dict.fromkeys(w for w in re.split(rb"[,;\t\r\n]", sample) if not w.isascii()))
    foreign = re.search(_NOT_WESTERN, words)
    # No language in the Latin alphabet has mostly accented letters.
    latin = len(re.findall(rb"[\xc0-\xff]", words)) <= 2 * len(re.findall(rb"[a-zA-Z]", words))
    pages = [page for page in _CODE_PAGES if latin or page not in ("cp1250", "cp1252", "cp1254")]
    best = from_bytes(words, cp_isolation=pages).best() if foreign else None
    guess = best.encoding if best else "latin-1" if re.search(_NOT_IN_CP1252, data) else "cp1252"
    reading.add_note(
        "guessed_encoding",
        f"The file is not Unicode, and was read as {guess}. If letters look wrong, choose another "
        "encoding.",
    )
    return guess
