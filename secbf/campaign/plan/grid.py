"""One point of a campaign's grid, in the library's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from secbf.campaign.config.schema import SCENARIO_KEYS, Config
from secbf.campaign.config.study import THERMAL_KEYS, thermal_noise_db
from secbf.campaign.config.values import PerUser, linear, unwrapped
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem

DIMENSION_KEYS = (
    "users",
    "tx_antennas",
    "rx_antennas",
    "eve_antennas",
    "transmitters",
    "eavesdroppers",
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """One grid point. Its properties raise ValueError where the point is impossible.

    Attributes:
        keys: a value for each of `SCENARIO_KEYS`, in use or not.
        settings: the channel model's, as `generate_channels` takes them.
        serving: only a file has one of its own.
    """

    keys: Mapping[str, Any]
    settings: dict[str, Any]
    serving: tuple[int, ...] | None

    @classmethod
    def at(cls, config: Config, places: Mapping[str, int], serving: tuple[int, ...] | None) -> Self:
        """`places` says which of its values each key in use has."""
        keys = {key: (getattr(config, key) or [None])[places.get(key, 0)] for key in SCENARIO_KEYS}
        settings = config.channel.settings
        return cls(keys, {key: unwrapped(settings[key][places[key]]) for key in settings}, serving)

    @property
    def dimensions(self) -> Dimensions:
        size = Dimensions(**{key: self.keys[key] for key in DIMENSION_KEYS}, serving=self.serving)
        for key in ("streams", "noise_streams"):
            if self.keys[key] > size.tx_antennas:
                raise ValueError(
                    f"{key} is {self.keys[key]}, but tx_antennas is only {size.tx_antennas}: "
                    "use at most as many streams as antennas"
                )
        for key, value in self.keys.items():
            nodes = "transmitters" if key == "p_max_db" and self.keys["transmitters"] else "users"
            if isinstance(value, PerUser) and len(value.per_user) != getattr(size, nodes):
                raise ValueError(
                    f"{key} has the {len(value.per_user)} per-user values {value}, but {nodes} is "
                    f"{getattr(size, nodes)}: give one value for each"
                )
        return size

    @property
    def problem(self) -> Problem:
        keys, circuit_power = self.keys, linear(self.keys["circuit_power_db"])
        if keys["antenna_power_db"] is not None:
            antennas = (keys["transmitters"] or keys["users"]) * keys["tx_antennas"]
            circuit_power += antennas * linear(keys["antenna_power_db"])
        return Problem(
            streams=keys["streams"],
            p_max=linear(keys["p_max_db"]),
            circuit_power=circuit_power,
            inefficiency=keys["inefficiency"],
            min_rate=unwrapped(keys["min_rate_bits"]),
            max_leakage=keys["max_leakage_bits"],
            noise_streams=keys["noise_streams"],
            leakage=keys["leakage"],
        )

    @property
    def noise(self) -> dict[str, Any]:
        """The linear noise powers, as keywords of `Channels`."""
        at_users, at_eavesdroppers = self.keys["noise_db"], self.keys["eve_noise_db"]
        if self.keys["noise_density_dbm_hz"] is not None:
            at_users = at_eavesdroppers = thermal_noise_db(*(self.keys[k] for k in THERMAL_KEYS))
        return {"user_noise": linear(at_users), "eavesdropper_noise": linear(at_eavesdroppers)}
