"""The config's `channel`: a random model with its settings, or a file with its options."""

import difflib
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Tag, model_validator

from secbf import user_code
from secbf.campaign.config import values
from secbf.model.checks import suggest
from secbf.model.dimensions import MAX_PROBES
from secbf.sources import (
    BLOCKED,
    CHANNEL_MODELS,
    PER_PROBE_SETTINGS,
    POSITION_SETTINGS,
    SHARED_SETTINGS,
    WITHHELD,
)


def _model(value: Any) -> str:
    own = isinstance(value, str) and user_code.is_reference(value.strip())
    return str(value.strip()) if own else values.name(value, CHANNEL_MODELS)


def parse_setting(key: str, written: Any, own_model: bool = True) -> Any:
    """One value of a setting. Those that secbf does not know go to the user's model as they are."""
    if key in POSITION_SETTINGS:
        return values.nested(written, values.number)
    if key == "blocked" and not own_model:
        return values.as_written(values.name(str(written), BLOCKED))
    if own_model and key not in WITHHELD:
        if isinstance(written, dict):
            return values.one_or_per_user(values.as_written)(written)
        return values.nested(written, values.as_written)
    if key == "probes" and isinstance(written, dict | list):
        raise ValueError("give their number, and probe_angle_deg or probe_gain_db beside it")
    if key in ("probes", "probe_antennas"):
        return values.whole(int(key != "probes"), MAX_PROBES)(written)
    node = "probe" if key in PER_PROBE_SETTINGS else "user"
    return values.one_or_per_user(values.number, node)(written)


def _depth(value: Any) -> int:
    return 1 + _depth(value[0]) if isinstance(value, list | tuple) and value else 0


class RandomChannel(BaseModel):
    """Every key but `model` is a setting of `generate_channels`, and may be swept."""

    model_config = ConfigDict(extra="allow", frozen=True)

    model: Annotated[str, BeforeValidator(_model)] = "rayleigh"

    @model_validator(mode="before")
    @classmethod
    def _parse_settings(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        own_model = ":" in str(keys.get("model"))
        parsed = dict(keys)
        for key in keys.keys() - {"model"}:
            # A list of positions is one value, so a sweep over them is a list of such lists.
            single = key in POSITION_SETTINGS and _depth(keys[key]) < 3
            parse = partial(parse_setting, key, own_model=own_model)
            try:
                parsed[key] = values.sweep([keys[key]] if single else keys[key], parse)
            except ValueError as error:
                close = difflib.get_close_matches(str(key).lower(), CHANNEL_KEYS, 1, cutoff=0.7)
                remedy = suggest(key, close) if close and key not in SHARED_SETTINGS else str(error)
                if key in CHANNEL_KEYS and key not in SHARED_SETTINGS:
                    remedy = "it is an option for a channel file: name one with `file`"
                raise values.BadItem(getattr(error, "item", keys[key]), remedy, str(key)) from None
        return parsed

    @property
    def sweeps(self) -> dict[str, Any]:
        """Where the settings' values are kept."""
        return self.model_extra or {}

    @property
    def settings(self) -> dict[str, tuple[Any, ...]]:
        return dict(sorted(self.sweeps.items()))


def _variable(value: Any) -> Any:
    """Through --config, a name that looks like a number arrives as one."""
    return str(value) if isinstance(value, int | float) else value


def _serving(value: Any) -> list[int] | str:
    if isinstance(value, str):  # the variable that holds them
        return value
    if not isinstance(value, list | tuple):
        raise ValueError("list each user's transmitter, as in [0, 0, 1, 1]")
    return list(map(values.whole(0, 2**16), value))


Variable = str | dict[str, str]  # a name, or {real: …, imag: …}
VariableOrNone = Annotated[Variable | None, BeforeValidator(values.none_or(_variable))]
Axes = str | list[str] | None
FILE_SETTINGS = ("blocked", *PER_PROBE_SETTINGS)
# Any of these makes `channel` a file. A model may have a setting named like the other options.
FILE_KEYS = {"file", "users", "eavesdropper", "users_axes", "eavesdropper_axes", "serving"}


def _setting(key: str) -> BeforeValidator:
    parse = partial(values.sweep, parse=partial(parse_setting, key, own_model=False))
    return BeforeValidator(values.none_or(parse))


class FileChannel(BaseModel):
    """Channels from a file, a pattern or a list of files, with the options of `load_channels`."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    file: str | list[str]
    users: Variable = "users"
    eavesdropper: VariableOrNone = "eavesdropper"
    users_axes: Axes = None
    eavesdropper_axes: Axes = None
    serving: Annotated[list[int] | str | None, BeforeValidator(values.none_or(_serving))] = None
    probes: VariableOrNone = "probes"
    probes_axes: Axes = None
    incoming: VariableOrNone = "incoming"
    incoming_axes: Axes = None
    to_users: VariableOrNone = "to_users"
    to_users_axes: Axes = None
    to_eavesdroppers: VariableOrNone = "to_eavesdroppers"
    to_eavesdroppers_axes: Axes = None
    blocked: Annotated[Any, _setting("blocked")] = None
    probe_angle_deg: Annotated[Any, _setting("probe_angle_deg")] = None
    probe_gain_db: Annotated[Any, _setting("probe_gain_db")] = None

    @property
    def sweeps(self) -> dict[str, Any]:
        return vars(self)

    @property
    def settings(self) -> dict[str, tuple[Any, ...]]:
        return {key: self.sweeps[key] for key in FILE_SETTINGS if self.sweeps[key]}

    @property
    def options(self) -> dict[str, Any]:
        """Those of `open_channel_file`."""
        return self.model_dump(exclude={"file", *FILE_SETTINGS}, exclude_defaults=True)


CHANNEL_KEYS = ("model", *FileChannel.model_fields)


def _kind(channel: Any) -> str:
    keys = dict(channel) if isinstance(channel, dict | BaseModel) else {}
    return "file" if keys.keys() & FILE_KEYS else "random"


Channel = Annotated[
    Annotated[RandomChannel, Tag("random")] | Annotated[FileChannel, Tag("file")],
    Discriminator(_kind),
]
