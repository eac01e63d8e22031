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

from ivcore.errors import InputError, quoted
from ivcore.reading.options import Reading, check_size, choose

PathOrFile = str | os.PathLike[str] | IO[Any]
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_MOST_LAYERS = 3
_BLOCK = 2**22


def load(source: PathOrFile, reading: Reading) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            check_size(size=path.stat().st_size)
            with path.open("rb") as file:
                return file.read() if path.is_file() else load(file, reading)
        except OSError as error:
            raise InputError(
                f"Cannot open {quoted(str(source))}: {error.strerror}. Check the path."
            ) from error
    if not hasattr(source, "read"):
        raise InputError(f"Give a path or an open file, not {type(source).__name__}.")
    data = source.getvalue() if isinstance(source, io.BytesIO | io.StringIO) else _read_all(source)
    check_size(size=len(data))
    if isinstance(data, str):
        reading.encoding = "utf-8"
        return data.encode("utf-8", "replace")
    return bytes(data)


def _read_all(source: IO[Any]) -> bytes | str:
    """Read a stream to its end. A pipe gives less than is asked, so only an empty read ends it."""
    blocks, size = [source.read(0)], 0
    while block := source.read(_BLOCK):
        blocks.append(block)
        check_size(size=(size := size + len(block)))
    return blocks[0].join(blocks)


def measure(stream: IO[bytes], so_far: int = 0) -> int:
    """Count a stream's bytes without keeping them: the size that an archive declares may lie."""
    with stream:
        while block := stream.read(_BLOCK):
            so_far += len(block)
            check_size(size=so_far)
    return so_far


def unpack(data: bytes, reading: Reading) -> bytes:
    """The innermost file. A workbook is a zip too, and is left as it is."""
    asked, taken = reading.member, []
    for _ in range(_MOST_LAYERS + 1):
        opener = next((o for magic, o in _STREAMS.items() if data.startswith(magic)), None)
        if opener:
            measure(opener(io.BytesIO(data)))
            with opener(io.BytesIO(data)) as stream:
                data = stream.read()
        elif names := _members(data):
            if asked in taken and len(names) > 1:
                break
            taken.append(choose(asked if len(names) > 1 else None, names, "member", "file"))
            data = _extracted(zipfile.ZipFile(io.BytesIO(data)), taken[-1])
        else:
            if taken:
                reading.member = choose(asked or taken[-1], taken, "member", "file")
            return data
    raise InputError("The file is an archive inside archives. Unpack it, and give the data file.")


def _members(data: bytes) -> list[str]:
    """The visible files in a zip archive. Anything else has none."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return []
    names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    # Some programs write a path as Windows does, or in capitals.
    paths = {name: name.replace("\\", "/").lower() for name in names}
    if "xl/workbook.xml" in paths.values():
        return []
    if {"content.xml", "xl/workbook.bin", "[content_types].xml"} & set(paths.values()):
        raise InputError("This kind of office file is not read. Save it as .xlsx or CSV.")
    visible = [
        name
        for name, path in paths.items()
        if not path.endswith("/")
        and not any(part.startswith((".", "__macosx")) for part in PurePosixPath(path).parts)
    ]
    if not visible:
        raise InputError("The zip file is empty. Choose another file.")
    return visible


def _extracted(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    measure(open_member(archive, info))
    with open_member(archive, info) as stream:
        return stream.read(info.file_size)


def open_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.flag_bits & 1:
        raise InputError("The zip file has a password. Unpack it, and give the data file.")
    check_size(size=info.file_size)
    # Python unpacks the other methods without a bound on memory.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            "The zip file uses an unusual compression. Unpack it, and give the data file."
        )
    return archive.open(info)
