"""What a valid config must still be held against: its channel file or model, and the limits."""

import itertools
import warnings
from collections.abc import Mapping
from typing import Any

from secbf import sources, user_code
from secbf.campaign.config.channel import FileChannel
from secbf.campaign.config.schema import LATER_KEYS, SCENARIO_KEYS, SURFACE_KEYS, Config
from secbf.campaign.config.study import Study
from secbf.campaign.config.values import AUTO, text, unwrapped
from secbf.campaign.errors import CampaignError, as_campaign_error
from secbf.campaign.plan.grid import DIMENSION_KEYS
from secbf.campaign.store.columns import (
    REFUSED_SETTINGS,
    RESULT_COLUMNS,
)
from secbf.methods.registry import METHODS
from secbf.model.dimensions import MAX_ENTRIES_PER_DRAW, Dimensions
from secbf.model.scores import is_probe_column

MAX_POINTS = 100_000
MAX_SOLVES = 10**10
MAX_CHUNKS = 100_000


def adopt_file(config: Config) -> tuple[Config, Dimensions | None, list[str]]:
    """Take the dimensions from the channel file, and no more draws than it has."""
    channel = config.channel
    if not isinstance(channel, FileChannel):
        return config, None, []
    with (
        as_campaign_error("channel.file"),
        warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught,
        sources.open_channel_file(channel.file, **channel.options, joint=all(config.joint)) as file,
    ):
        size, available, notices = file.dimensions, file.draws, [file.describe()]
    notices += [f"Warning: {each.message}." for each in caught]
    update: dict[str, Any] = {key: (getattr(size, key),) for key in DIMENSION_KEYS}
    if size.transmitters == size.users:
        update["transmitters"] = None
    update["eavesdroppers"] = (max(1, size.eavesdroppers),)
    changes = [
        f"{key} = {getattr(size, key)} (config: {', '.join(map(text, getattr(config, key)))})"
        for key in DIMENSION_KEYS
        if key in config.scenario and config.scenario[key] != (getattr(size, key),)
    ]
    if size.elements and config.surface_elements == (0,):  # any other value takes a part of them
        update["surface_elements"] = (size.elements,)
        changes.append(f"surface_elements = {size.elements} (config: 0)")
    if config.draws > available:
        changes.append(f"draws = {available} (config: {config.draws})")
    if changes:
        notices.append(f"Note: the channel file overrides the config: {'; '.join(changes)}.")
    if config.draws < available:
        notices.append(f"Note: draws is {config.draws}, but the channel file holds {available}.")
    ties = (tuple(key for key in group if key not in update) for group in config.together)
    update["together"] = tuple(group for group in ties if len(group) > 1)
    update["draws"] = min(config.draws, available)
    return config.model_copy(update=update), size, notices


def checked_model(config: Config, given: Mapping[str, Any]) -> Any:
    """The random model's name or function, if it takes all its settings; None for a file."""
    channel = config.channel
    if isinstance(channel, FileChannel):
        return None
    with as_campaign_error("in the config, channel"):
        model: Any = channel.model
        if user_code.is_reference(model):
            model = given[model] if model in given else user_code.load(model).value
            if not callable(model):
                raise ValueError(f"{channel.model} must be a function of (rng, size)")
        for name in channel.settings:
            ours = name not in LATER_KEYS or name in config.keys_in_use or not is_own(model, name)
            if name in SCENARIO_KEYS and ours:
                raise ValueError(f"{name} is a key of the config itself: put it at the top level")
            if name in REFUSED_SETTINGS:
                raise ValueError(f"the tables have a column {name} already: rename that setting")
        for chosen in itertools.product(*channel.settings.values()):
            settings = zip(channel.settings, map(unwrapped, chosen), strict=True)
            sources.check_settings(model, **dict(settings))
    return model


def is_own(model: Any, setting: str) -> bool:
    """Whether a user's channel model takes this setting itself."""
    return setting in sources.split_settings(model, {setting: None})[0]


def idle_surface(config: Config, model: Any) -> list[str]:
    """A warning if the config sets what only a surface could use, but has none anywhere."""
    if any(config.surface_elements):
        return []
    idle = [key for key in SURFACE_KEYS if key in config.keys_in_use]
    for item in config.methods:
        chosen = item.fixed.keys() | item.swept.keys()
        idle += sorted(chosen & {"phases", "phase_bits"}) if item.method in METHODS else []
    settings = config.channel.settings
    idle += [key for key in settings if key in sources.SURFACE_SETTINGS and not is_own(model, key)]
    return [
        f"Warning: {key} is for a surface, but there is none: set surface_elements."
        for key in idle[:1]
    ]


def check_swept_settings(config: Config) -> None:
    """Each becomes a column, and so needs a name that no other column has."""
    for item in config.methods:
        for key in item.swept:
            shared = key in config.scenario or (key in SCENARIO_KEYS and key != "phase_bits")
            if shared or key in RESULT_COLUMNS or is_probe_column(key):
                remedy = (
                    "rename that setting" if ":" in item.method else "sweep it at the top level"
                )
                raise CampaignError(
                    f"in the config, {item.name} sweeps {key}, which names a column of the tables "
                    f"already: {remedy}"
                )


def check_size(config: Config, study: Study) -> None:
    """Refuse a campaign beyond the limits, by arithmetic alone."""
    most = {key: max(getattr(config, key) or config.users) for key in DIMENSION_KEYS}
    receiving = most["users"] * most["rx_antennas"] + most["eavesdroppers"] * most["eve_antennas"]
    sending = most["transmitters"] * most["tx_antennas"]
    entries = sending * receiving + max(config.surface_elements) * (sending + receiving)
    points = study.count()
    chunks = 1 if config.chunk_size == AUTO else -(-config.draws // int(config.chunk_size))
    swept = ", ".join(["methods", *(k for k in [*study.axes][1:] if len(study.axes[k]) > 1)])
    for count, limit, what, remedy in (
        (
            entries,
            MAX_ENTRIES_PER_DRAW,
            "coefficients a draw",
            "use fewer nodes, antennas or elements",
        ),
        (points, MAX_POINTS, "points", f"shorten the lists of {swept}"),
        (points * config.draws, MAX_SOLVES, "solves", f"lower draws from {config.draws}"),
        (chunks, MAX_CHUNKS, "jobs", f"raise chunk_size from {config.chunk_size}, or use auto"),
    ):
        if count > limit:
            raise CampaignError(
                f"the config asks for {count:,} {what}, above the limit of {limit:,}: {remedy}"
            )
