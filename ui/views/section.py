"""One titled part of the report."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True)
class Section:
    """Figures are drawn only if they are asked for. `html` is escaped already."""

    title: str
    sentences: list[str]
    table: pd.DataFrame | None = None
    figures: list[Callable[[], go.Figure]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    html: str = ""
