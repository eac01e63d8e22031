"""The part of the saved format that says how wrong the assumptions are supposed to be."""

from typing import Annotated

from pydantic import Field

from ui.analysis.choices import Choice


class HiddenCause(Choice):
    """`strength` is both shares of `Sensitivity.bounds`.

    `benchmarks` are the covariates that it is compared with. None takes the strongest few.
    """

    strength: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    benchmarks: list[str] | None = None
    on_explore: bool = False
