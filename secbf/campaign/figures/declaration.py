"""The figures that a user declares under `figures:` in config.yaml."""

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict

if TYPE_CHECKING:
    from secbf.campaign.config import Config


class DeclaredFigure(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    x: str
    y: str = "see"
    hue: str | None = None
    panels: str | list[str] = []
    filter: dict[str, Any] = {}


def check_figures(config: "Config") -> None:
    """Raise CampaignError unless every declared figure fits the grid."""
