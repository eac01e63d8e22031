"""rdata's parser, made to count what it builds and to pass over all that a workspace may hold."""

import io
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from ivcore import limits
from ivcore.errors import InputError
from ivcore.reading.options import check_count, check_size

_LATIN1_OR_UTF8 = 4 | 8
_ASCII_TEXT = b"\x00\x04\x00\x09"
_TEXTS = "text cells for an R file"
# R's numbers for the kinds of object, and two of the flags that are stored with them.
_LIST, _CALL, _TEXT, _CODE, _WEAK_LINK, _RAW = 2, 6, 9, 21, 23, 24
_VECTORS = (_TEXT, 10, 13, 14, 15, 16, 19, 20)
_WITH_ATTRIBUTES, _CALL_AGAIN, _CALL_TO_REPEAT = (239, 240), 243, 244
_NAMED_PLACES, _PLACEHOLDERS = (247, 248), (250, 252)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10


def parse(data: bytes) -> tuple[Any, str | None, list[Any]]:
    """The top object, the encoding that the file names, and the texts that depend on it."""
    check_count(data.count(_ASCII_TEXT), limits.MOST_R_TEXTS, _TEXTS)
    body = data[5:] if data.startswith(b"RD") else data
    if body.startswith(b"B"):
        raise InputError("This kind of R file is not read. Save the data frame with saveRDS.")
    parser = (_Ascii if body.startswith(b"A") else _Binary)(body[2:])
    try:
        parsed = parser.parse_all()
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if not parser.file.read(1):
            raise EOFError("it ends in the middle of an object") from error
        raise InputError(
            f"The R file holds something that ivcore cannot read ({str(error)[:80]}). In R, save "
            "the data frame alone, with saveRDS."
        ) from error
    return parsed.object, parsed.extra.encoding, parser.unmarked


def _made(kind: str, value: Any = None, tag: Any = None) -> RObject:
    return RObject(RObjectInfo(RObjectType[kind], False, False, False, 0, 0), value, None, tag)


def _number_as_text(number: Any, dislike_of_exponents: int) -> bytes | None:
    """A value as R's as.character writes it."""
    if number is np.ma.masked or np.isnan(number):
        return None
    if isinstance(number, np.integer):
        return b"%d" % number
    number = float(f"{number:.15g}")
    fixed = np.format_float_positional(number, trim="-")
    short = np.format_float_scientific(number, trim="-")
    return str(short if len(fixed) > len(short) + dislike_of_exponents else fixed).encode()


class _Mended(Parser):
    file: Any

    def __init__(self, body: bytes) -> None:
        options = {"expand_altrep": True, "altrep_constructor_dict": DEFAULT_ALTREP_MAP}
        super().__init__(body, **options)  # type: ignore[call-arg, arg-type]
        self.body, self.texts, self.size = body, 0, len(body)
        self.unmarked: list[Any] = []
        self.put_back: list[int] = []
        self.met: dict[bytes, Any] = {}

    def parse_int(self) -> int:
        return self.put_back.pop() if self.put_back else super().parse_int()

    def parse_R_object(self, known: Any = None, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        """`known` holds the objects that a later one may refer to by their place."""
        known = [] if known is None else known
        flags = self.parse_int()
        kind = flags & 255
        if kind == _LIST:
            return self._linked_list(flags, known)
        if kind not in (_CODE, _RAW, _WEAK_LINK, *_NAMED_PLACES, *_PLACEHOLDERS):
            # Old releases of R left a tag's flag on vectors, where rdata would warn of it.
            self.put_back.append(flags & ~_HAS_TAG if kind in _VECTORS else flags)
            parsed = super().parse_R_object(known)
            text = parsed.value if kind == _TEXT else None
            if text and not text.isascii() and not parsed.info.gp & _LATIN1_OR_UTF8:
                self.unmarked.append(parsed)
            return parsed
        passed_over = _made("NIL")
        if kind == _CODE:
            self.parse_int()
            self._skip_code(known)
        elif kind == _RAW:
            self._skip_bytes(self.parse_int())
        elif kind in _NAMED_PLACES:
            self.parse_int()
            self._parse_vector_value(known)
        if kind in (_WEAK_LINK, *_NAMED_PLACES):
            known.append(passed_over)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(known)
        return passed_over

    def _linked_list(self, flags: int, known: Any) -> Any:
        """Parse a linked list in a loop: a workspace may hold too many objects for recursion."""
        links = []
        while flags & 255 == _LIST:
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(known)
            tag = self.parse_R_object(known) if flags & _HAS_TAG else None
            links.append((tag, self.parse_R_object(known)))
            flags = self.parse_int()
        self.put_back.append(flags)
        rest = self.parse_R_object(known)
        for tag, first in reversed(links):
            rest = _made("LIST", (first, rest), tag)
        return rest

    def _skip_code(self, known: Any) -> None:
        """A compiled function, of which a fitted model holds several."""
        self.parse_R_object(known)
        for _ in range(self.parse_int()):
            if (kind := self.parse_int()) == _CODE:
                self._skip_code(known)
            else:
                self._skip_call(kind, known)

    def _skip_call(self, kind: int, known: Any) -> None:
        while kind in (_LIST, _CALL, _CALL_TO_REPEAT, *_WITH_ATTRIBUTES):
            if kind == _CALL_TO_REPEAT:
                _, kind = self.parse_int(), self.parse_int()
            for _ in range(1 + (kind in _WITH_ATTRIBUTES)):
                self.parse_R_object(known)
            self._skip_call(self.parse_int(), known)
            kind = self.parse_int()
        if kind == _CALL_AGAIN:
            self.parse_int()
        else:
            self.parse_R_object(known)

    def _skip_bytes(self, count: int) -> None:
        self.file.read(count)

    def _parse_vector_value(self, known: Any, *_: Any) -> list[Any]:
        return [self._parse_member(known) for _ in range(self._count(self.parse_int()))]

    def _parse_member(self, known: Any) -> Any:
        return self.parse_R_object(known)

    def expand_altrep_to_object(self, info: Any, state: Any) -> Any:
        """R stores 1:n, and as.character(1:n), in three numbers however large n is."""
        form = (info.value[0].referenced_object or info.value[0]).value.value.decode()
        if form in ("compact_intseq", "compact_realseq"):
            length, first, step = state.value
            check_size(rows=int(length))
            self.size += 8 * int(length)
            check_size(size=self.size)
            run = first + step * np.arange(length)
            made = _made("INT", run.astype(np.int32)) if "int" in form else _made("REAL", run)
        elif form == "deferred_string":
            numbers, dislike = state.value[0].value, int(state.value[1].value[0])
            self._count(len(numbers))
            made = _made("STR", [_made("CHAR", _number_as_text(n, dislike)) for n in numbers])
        elif form.startswith("wrap_"):
            made = _made(state.value[0].info.type.name, state.value[0].value)
        else:
            made = _made("NIL")
        return made.info, made.value

    def _count(self, length: int) -> int:
        self.texts += length
        check_count(self.texts, limits.MOST_R_TEXTS, _TEXTS)
        return length


class _Binary(_Mended, ParserXDR):
    def _parse_member(self, known: Any) -> Any:
        """A text that was met before is not parsed again: most columns repeat a few."""
        body, at = self.body, self.file.tell()
        if body[at + 3 : at + 4] != b"\x09":
            return self.parse_R_object(known)
        stored = body[at : at + 8 + max(int.from_bytes(body[at + 4 : at + 8], signed=True), 0)]
        if stored in self.met:
            self.file.seek(len(stored), io.SEEK_CUR)
        else:
            self.met[stored] = self.parse_R_object(known)
        return self.met[stored]


class _Ascii(_Mended, ParserASCII):
    def _skip_bytes(self, count: int) -> None:
        for _ in range(count):
            if not self.file.readline():
                raise EOFError
