"""A figure as the config declares it."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class DeclaredFigure(BaseModel):
    """A mean `y` against the key `x`. Whether it fits the grid is for the analysis to say."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    x: str
    y: str = "see"
    hue: str | None = None
    panels: str | list[str] | None = None
    filter: dict[str, Any] | None = None
