"""What a visitor is told when something goes wrong."""

import logging
import traceback

from ivcore.errors import InputError
from ivcore.notices import message_of

_log = logging.getLogger("ivcore")


def explained(error: Exception) -> str:
    """The message to show for an error. That of an `InputError` keeps its parts, for `tell`.

    A fault of our own is logged by its type and place alone, as its message may quote the data.
    """
    if isinstance(error, InputError):
        return message_of(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Use fewer rows, covariates or strata."
    _log.error("%s at\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
    return (
        f"Something went wrong inside ivcore ({type(error).__name__}). Your data and rules are "
        "unchanged. The server's log says where; please report it."
    )
