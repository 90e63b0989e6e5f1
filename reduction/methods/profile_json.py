"""A profile along the ray in the form that `reduce --json` prints."""

from typing import Any

from .grey.layers import Profile


def profile_json(profile: Profile | None) -> list[dict[str, Any]]:
    """One object for each layer, in SI."""
    if profile is None:
        return []
    rows = []
    for row in range(len(profile)):
        record: dict[str, Any] = {"s_from_m": profile.s_from_m[row], "s_to_m": profile.s_to_m[row]}
        record |= {name: estimates[row] for name, estimates in profile.values.items()}
        temperature = record["temperature_K"]
        record |= {"temperature_K": temperature.value, "u_temperature_K": temperature.u}
        if profile.resolution_m is not None:
            record["resolution_m"] = profile.resolution_m[row]
        rows.append(record | {"flags": profile.flags_of(row)})
    return rows
