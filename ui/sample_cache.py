"""A sample's fit, kept between starts as Python keeps compiled code, and beside it.

It is used only while the code, the sample and the libraries that made it are unchanged. Nothing
of a user's may come here.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Any

import cloudpickle

import ivcore
from ivcore.analysis.samples import SAMPLES
from ivcore.analysis.workspace import Workspace
from ivcore.folders import SAMPLE_DATA

FOLDER = SAMPLE_DATA / "__pycache__"
_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "pydantic", "cloudpickle")


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, part: object) -> Any:
        """A fit still holds the lock of its progress bar."""
        if isinstance(part, type(threading.Lock())):
            return threading.Lock, ()
        return super().reducer_override(part)


def _fingerprint(name: str) -> bytes:
    versions = [sys.version, *(sys.modules[library].__version__ for library in _LIBRARIES)]
    code = sorted(Path(ivcore.__file__).parent.rglob("*.py"))
    files = [SAMPLE_DATA / SAMPLES[name].file, *code]
    return sha256(b"".join([repr(versions).encode(), *map(Path.read_bytes, files)])).digest()


def kept(name: str, fit: Callable[[], Workspace]) -> Workspace:
    """What `fit` gives. If the copy is stale, damaged or cannot be written, it just fits."""
    path, fingerprint = FOLDER / f"{name}.fit", _fingerprint(name)
    with suppress(OSError):
        data = path.read_bytes()
        if data[:32] == sha256(fingerprint + data[32:]).digest():
            copy: Workspace = pickle.loads(data[32:])
            return copy
    workspace, stream = fit(), BytesIO()
    _Pickler(stream).dump(workspace)
    data = stream.getvalue()
    with suppress(OSError):
        FOLDER.mkdir(exist_ok=True)
        (unfinished := path.with_suffix(f".{os.getpid()}")).write_bytes(
            sha256(fingerprint + data).digest() + data
        )
        unfinished.replace(path)
    return workspace
