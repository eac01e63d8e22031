"""Getting at a file's bytes, through any compression, without unpacking more than the limit."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ivcore import limits
from ivcore.errors import InputError
from ivcore.reading.options import Reading, check_size, choose

Source = str | os.PathLike[str] | IO[Any]
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_MOST_LAYERS = 3


def load(source: Source, reading: Reading) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            check_size(size=Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                return load(file, reading)
        except OSError as error:
            raise InputError(
                f"Cannot open '{source}': {error.strerror}. Check the path."
            ) from error
    if not hasattr(source, "read"):
        raise InputError(f"Give a path or an open file, not {type(source).__name__}.")
    if isinstance(source, io.BytesIO | io.StringIO):
        data = source.getvalue()
    else:
        data = source.read(limits.MOST_BYTES + 1)
    check_size(size=len(data))
    if isinstance(data, str):
        reading.encoding = "utf-8"
        return data.encode("utf-8", "replace")
    return bytes(data)


def measure(stream: IO[bytes], so_far: int = 0) -> int:
    """Count a stream's bytes without keeping them: the size that an archive declares may lie."""
    with stream:
        while block := stream.read(2**22):
            so_far += len(block)
            check_size(size=so_far)
    return so_far


def unpack(data: bytes, reading: Reading) -> bytes:
    """The innermost file. A workbook is a zip too, and is left as it is."""
    for _ in range(_MOST_LAYERS + 1):
        opener = next((o for magic, o in _STREAMS.items() if data.startswith(magic)), None)
        if opener:
            measure(opener(io.BytesIO(data)))
            with opener(io.BytesIO(data)) as stream:
                data = stream.read()
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if "xl/workbook.xml" in archive.namelist():
                return data
            data = _member(archive, reading)
        else:
            return data
    raise InputError("The file is an archive inside archives. Unpack it, and give the data file.")


def _member(archive: zipfile.ZipFile, reading: Reading) -> bytes:
    if {"content.xml", "xl/workbook.bin", "[Content_Types].xml"} & set(archive.namelist()):
        raise InputError("This kind of office file is not read. Save it as .xlsx or CSV.")
    names = [
        info.filename
        for info in archive.infolist()
        if not info.is_dir()
        and not any(
            part.startswith((".", "__MACOSX")) for part in PurePosixPath(info.filename).parts
        )
    ]
    reading.member = choose(reading.member, names, "member", "file")
    info = archive.getinfo(reading.member)
    if info.flag_bits & 1:
        raise InputError("The zip file has a password. Unpack it, and give the data file.")
    check_size(size=info.file_size)
    measure(archive.open(info))
    return archive.read(info)
