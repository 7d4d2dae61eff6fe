"""One point of a campaign's grid, in the library's terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from secbf import sources
from secbf.campaign.config.schema import SCENARIO_KEYS, Config
from secbf.campaign.config.study import THERMAL_KEYS, key_column, thermal_noise_db
from secbf.campaign.config.values import PerUser, linear, text, unwrapped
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
PER_PROBE_KEYS = ("min_probe_power_db", "max_probe_power_db")


@dataclass(frozen=True, eq=False)
class Scenario:
    """One grid point. Its methods raise ValueError where the point is impossible.

    Attributes:
        keys: a value for each of `SCENARIO_KEYS`, in use or not.
        settings: the channel's, as `generate_channels` takes them.
    """

    keys: Mapping[str, Any]
    settings: dict[str, Any]

    @classmethod
    def at(cls, config: Config, places: Mapping[str, int], own: Mapping[str, Any]) -> Self:
        """`places` says which value each column has. A method's `own` values replace the keys'."""
        keys = {key: (getattr(config, key) or [None])[0] for key in SCENARIO_KEYS}
        keys |= {key: getattr(config, key)[places[key]] for key in config.keys_in_use}
        settings = {
            key: unwrapped(sweep[places[key_column(key)]])
            for key, sweep in config.channel.settings.items()
        }
        return cls(keys | dict(own), settings)

    def dimensions(self, model: Any, file: Dimensions | None) -> Dimensions:
        """Those of a random `model`'s channels, or of the ones in a `file` of that size."""
        keys = self.keys
        if file:
            stored = replace(file, joint=keys["joint"])
            size = sources.sized(stored, keys["surface_elements"], **self.settings)
        else:
            if keys["users"] % (keys["transmitters"] or 1) and not keys["joint"]:
                raise ValueError(
                    f"{keys['transmitters']} transmitters cannot serve {keys['users']} users in "
                    "equal blocks: make users a multiple of transmitters, or set joint to true"
                )
            probes, antennas = sources.probe_dimensions(model, **self.settings)
            size = Dimensions(
                **{key: keys[key] for key in DIMENSION_KEYS},
                probes=probes,
                probe_antennas=antennas,
                joint=keys["joint"],
                elements=keys["surface_elements"],
            )
            sources.check_fit(model, size, **self.settings)
        for key in ("streams", "noise_streams"):
            if keys[key] > (most := size.merged.tx_antennas):
                antennas_are = "transmitters × tx_antennas" if size.joint else "tx_antennas"
                raise ValueError(
                    f"{key} is {keys[key]}, but {antennas_are} is only {most}: "
                    "use at most as many streams as antennas"
                )
        for key, value in keys.items():
            if isinstance(value, PerUser):
                self._check_count(key, value, size)
        return size

    def _check_count(self, key: str, value: PerUser, size: Dimensions) -> None:
        nodes, each, count = "users", "user", len(value.per_user)
        if key == "p_max_db" and self.keys["transmitters"]:
            nodes = "transmitters"
        elif key in PER_PROBE_KEYS:
            nodes, each = "probes", "probe"
        elif key == "antenna_max_db":
            nodes, each = "tx_antennas", "antenna"
        counts = [getattr(size, nodes)]
        counts += [size.transmitters * size.tx_antennas] * (each == "antenna")
        if count not in counts and counts[0]:
            raise ValueError(
                f"{key} has the {count} per-{each} values {value}, but {nodes} is {counts[0]}: "
                "give one value for each"
            )

    def problem(self, size: Dimensions) -> Problem:
        keys, circuit_power = self.keys, linear(self.keys["circuit_power_db"])
        antennas = size.transmitters * size.tx_antennas
        circuit_power += antennas * (linear(keys["antenna_power_db"]) or 0)
        circuit_power += size.elements * (linear(keys["element_power_db"]) or 0)
        self._check_probe_limits(size)
        return Problem(
            streams=keys["streams"],
            p_max=linear(keys["p_max_db"]),
            circuit_power=circuit_power,
            inefficiency=keys["inefficiency"],
            min_rate=unwrapped(keys["min_rate_bits"]),
            max_leakage=keys["max_leakage_bits"],
            noise_streams=keys["noise_streams"],
            leakage=keys["leakage"],
            weights=unwrapped(keys["weights"]),
            antenna_max=linear(keys["antenna_max_db"], math.inf),
            min_probe_power=linear(keys["min_probe_power_db"], 0.0),
            max_probe_power=linear(keys["max_probe_power_db"], math.inf),
            phase_bits=keys["phase_bits"] if size.elements else None,
        )

    def _check_probe_limits(self, size: Dimensions) -> None:
        """`Problem` checks these too, but in watts and under its own names."""
        given = {key: self.keys[key] for key in PER_PROBE_KEYS if self.keys[key] is not None}
        if given and not size.probes:
            raise ValueError(
                f"{min(given)} is set, but there are no probes: add one, as in "
                "channel: {probe_angle_deg: 30}, or leave the limit out"
            )
        each = [getattr(limit, "per_user", [limit] * size.probes) for limit in given.values()]
        for probe, (floor, ceiling) in enumerate(zip(*each, strict=True) if each[1:] else ()):
            if None not in (floor, ceiling) and floor > ceiling:
                raise ValueError(
                    f"probe {probe}'s floor, min_probe_power_db {text(floor)}, is above its "
                    f"ceiling, max_probe_power_db {text(ceiling)}: lower one or raise the other"
                )

    @property
    def noise(self) -> dict[str, Any]:
        """The linear noise powers, as keywords of `Channels`."""
        at_users, at_eavesdroppers = self.keys["noise_db"], self.keys["eve_noise_db"]
        if self.keys["noise_density_dbm_hz"] is not None:
            at_users = at_eavesdroppers = thermal_noise_db(*(self.keys[k] for k in THERMAL_KEYS))
        return {"user_noise": linear(at_users), "eavesdropper_noise": linear(at_eavesdroppers)}
