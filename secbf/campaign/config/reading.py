"""Read a config as people really save it, and explain a slip in one line."""

import json
import re
import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from secbf.campaign.config.channel import CHANNEL_KEYS
from secbf.campaign.config.schema import Config, DeclaredFigure
from secbf.campaign.config.values import BadItem
from secbf.campaign.errors import CampaignError
from secbf.model.checks import suggest
from secbf.sources import CORRELATIONS, SHARED_SETTINGS

CONFIG_FILE = Path("config.yaml")
MAX_CONFIG_BYTES = 2**20
MAX_ALIASES = 20  # nested ones multiply
NESTED = "nested-keys"
UNDECODED = "\ufffd"
MODEL_SETTINGS = ("k_factor_db", *CORRELATIONS, *SHARED_SETTINGS)


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text for the schema: YAML would read 010 as 8, and 1e3 as no number."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012
    aliases = 0

    def fetch_alias(self) -> None:
        self.aliases += 1
        if self.aliases > MAX_ALIASES:
            problem = f"the limit is {MAX_ALIASES} aliases (*name); write the values out"
            raise CampaignError(f"line {self.line + 1}: {problem}")
        super().fetch_alias()

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue
            if key.value in lines:
                problem = f"{key.value} is repeated from line {lines[key.value]}; keep one of them"
                raise _slip(key, problem)
            lines[key.value] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        if UNDECODED in node.value:
            raise _slip(node, f"{node.value!r} is not UTF-8 text; save the file as UTF-8")
        return super().construct_scalar(node)


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile("(~|null|Null|NULL|)$"), None)
_Loader.add_implicit_resolver("tag:yaml.org,2002:merge", re.compile("<<$"), ["<"])


def _slip(node: yaml.Node, problem: str) -> CampaignError:
    return CampaignError(f"line {node.start_mark.line + 1}: {problem}")


def gather_keys(files: Sequence[Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the working directory's config.yaml, then of `files`, then `overrides`.

    A later key replaces an earlier one whole, so that `channel: {file: …}` inherits nothing from
    `channel: {model: …}`. A nested one, such as `channel.model`, replaces only itself.
    """
    if CONFIG_FILE.exists():
        files = [CONFIG_FILE, *files]
    elif not files and (misnamed := sorted(Path().glob("[cC]onfig.y*ml*"))):
        raise CampaignError(f"there is no config.yaml here; rename {misnamed[0]} to that")
    elif not files and not overrides:
        raise CampaignError(f"there is no config.yaml in {Path.cwd()}; `secbf init` writes one")
    keys = {key: value for file in files for key, value in read_keys(file).items()} | {**overrides}
    for name, text in keys.pop(NESTED, {}).items():
        try:
            keys = _with_value(keys, name.split("."), yaml.load(text, _Loader))
        except (yaml.YAMLError, CampaignError):
            raise CampaignError(f"--config {name}={text}: the value is not valid YAML") from None
        except TypeError:
            first = name.partition(".")[0]
            raise CampaignError(
                f"--config {name}: there are no such keys inside {first}. Give all of it, as in "
                f"--config '{first}=...'"
            ) from None
    return keys


def _with_value(keys: Any, path: list[str], value: Any) -> Any:
    """A copy of `keys` with one nested value replaced."""
    if not path:
        return value
    keys = {} if keys is None else {**keys}
    return keys | {path[0]: _with_value(keys.get(path[0]), path[1:], value)}


def for_snakemake(entries: Sequence[str]) -> list[str]:
    """The entries of --config. Snakemake refuses `channel.model=x`, so those go under one key."""
    plain, nested = [], {}
    for entry in entries:
        if not (found := re.fullmatch(r"(?s)([a-zA-Z_][\w-]*\w)((?:\.[^.=]+)*)=(.*)", entry)):
            raise CampaignError(
                f"--config {entry}: write key=value with no spaces, as in draws=50 or "
                "channel.direct_gain_db=3, and put any target before --config"
            )
        if found[2]:
            nested[found[1] + found[2]] = found[3]
        else:
            plain.append(entry)
    return plain + [f"{NESTED}={json.dumps(nested, ensure_ascii=False)}"] * bool(nested)


def read_keys(path: Path) -> dict[str, Any]:
    """The keys of a YAML or JSON file in UTF-8, UTF-16 or UTF-32, not yet validated."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise CampaignError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise CampaignError(f"{path} is above the limit of 1 MiB: is it the right file?")
    # Bytes of a legacy code page do no harm in a comment; the loader refuses them in a value.
    text = data.decode(json.detect_encoding(data), errors="replace")
    try:
        keys = yaml.load(_plain_spaces(text), _Loader)
    except CampaignError as error:
        raise CampaignError(f"{path}, {error}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise CampaignError(
            f"{path}, line {line}: not valid YAML ({cause}). Write `key: value` with a space after "
            "the colon, indent with spaces, close every bracket, and quote names with symbols."
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError, TypeError):
        raise CampaignError(f"{path} is not YAML text: save it as plain UTF-8 text") from None
    if not isinstance(keys, dict | None):
        raise CampaignError(
            f"{path} holds {_show(keys)}, but must hold lines of `key: value`, "
            "with a space after each colon"
        )
    return keys or {}


def _plain_spaces(text: str) -> str:
    """Replace the tabs and no-break spaces that editors put around keys, but none inside names."""
    around = r"(?m)^[ \xa0]+|(?<=[:,])[ \t\xa0]+|[ \t\xa0]+(?=#|\r?$)"
    return re.sub(around, lambda spaces: " " * len(spaces[0]), text)


def validate(keys: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(keys)
    except ValidationError as error:
        # A misspelt key explains a missing one, so it goes first.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise CampaignError(f"in the config, {_explain(first)}") from None


def _explain(error: Mapping[str, Any]) -> str:
    path = [str(part) for part in error["loc"]]
    if path[:1] == ["channel"]:
        del path[1:2]  # the schema's tag for a model or a file
    key, value = ".".join(path), error["input"]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, BadItem):
        return (
            f"{'.'.join([*path, cause.key]).strip('.')} has the value {_show(cause.item)}: {cause}"
        )
    if not path:
        return str(cause or error["msg"])
    if error["type"] == "extra_forbidden":
        return f"{key} is not a known key (its value is {_show(value)}); {_key_remedy(path)}"
    if error["type"] == "missing":
        return f"{key} is missing from {_show(value)}: add it"
    if error["type"] in ("model_type", "dict_type"):
        example = "{model: rayleigh} or {file: mine.npz}" if key == "channel" else "{key: value}"
        return f"{key} is {_show(value)}: write it as {example}"
    return f"{key} is {_show(value)}: {cause or error['msg'].lower()}"


def _key_remedy(path: list[str]) -> str:
    if path == ["power"]:
        return "give it to each baseline, as in methods: [{method: slnr, power: equal}]"
    if path == ["phases"]:
        return "give it to each method, as in methods: [{method: see, phases: random}]"
    if len(path) == 1:
        under_channel = path[0] in (*CHANNEL_KEYS, *MODEL_SETTINGS)
        return "put it under `channel:`" if under_channel else suggest(path[0], Config.model_fields)
    if path[0] == "figures":
        return suggest(path[-1], DeclaredFigure.model_fields)
    if path[-1] == "model":
        return "give either a model or a file"
    if path[-1] in MODEL_SETTINGS:
        return "it is for fading models, not for a file"
    return suggest(path[-1], CHANNEL_KEYS)


def _show(value: Any) -> str:
    """A value in a few words, however large or deeply nested it is."""
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring = 2, 60
    return "empty" if value is None else brief.repr(value)
