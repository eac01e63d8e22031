"""R files as bytes, for what only R itself writes: compact vectors, code and old encodings."""

import struct

import numpy as np

NULL, NA = struct.pack(">i", 254), -(2**31)


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def text(stored):
    if stored is None:
        return ints(9, -1)
    stored = stored.encode() if isinstance(stored, str) else stored
    return ints(9, len(stored)) + stored


def named(**members):
    """R's linked list, which holds a workspace or an object's attributes."""
    return b"".join(ints(0x402, 1) + text(name) + members[name] for name in members) + NULL


def _with(kind, body, attributes):
    made = {name.rstrip("_"): value for name, value in attributes.items()}
    if not made:
        return ints(kind) + body
    return ints(kind | 0x200) + body + named(**made)


def vector(values, **attributes):
    values = list(values)
    if isinstance(values[0], str | bytes):
        kind, body = 16, b"".join(map(text, values))
    elif isinstance(values[0], int | np.integer):
        kind, body = 13, ints(*values)
    else:
        kind, body = 14, struct.pack(f">{len(values)}d", *values)
    return _with(kind, ints(len(values)) + body, attributes)


def members(parts, **attributes):
    return _with(19, ints(len(parts)) + b"".join(parts), attributes)


def frame(**columns):
    return members(columns.values(), names=vector(columns), class_=vector(["data.frame"]))


def compact(form, state):
    return ints(238, 2, 1) + text(form) + NULL + state + NULL


def as_character(numbers):
    return compact("deferred_string", ints(2) + vector(numbers) + vector([0]))


def rds(top, encoding="UTF-8"):
    """With no encoding, in the format of R before 3.5."""
    if encoding is None:
        return b"X\n" + ints(2, 0x30400, 0x20300) + top
    return b"X\n" + ints(3, 0x40400, 0x30500, len(encoding)) + encoding.encode() + top


def rda(**objects):
    return b"RDX3\n" + rds(named(**objects))
