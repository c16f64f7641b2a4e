"""This module writes skims as OMX matrices, which other transport models open."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from scipy import sparse

from agents.arrays import Floats
from agents.lazy import pd
from scenarios.networks import openmatrix
from simulation.checks import check_limit


def write_omx(skims: pd.DataFrame, days: int, path: Path) -> None:
    """Matrices such as `minutes_eligible`, over all days, with NaN where nobody travels."""
    zones = list(dict.fromkeys([*skims.origin, *skims.destination]))
    numbers = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", zone) for zone in zones)
    zones.sort(key=int if numbers else str)
    check_limit("bytes in a file", 8 * len(zones) ** 2, "--export omx")
    place = {zone: at for at, zone in enumerate(zones)}

    def matrix(rows: pd.DataFrame, values: pd.Series) -> Floats:
        """Sum the rows' values by origin and destination."""
        at = rows.origin.map(place).to_numpy(int), rows.destination.map(place).to_numpy(int)
        return np.asarray(sparse.coo_array((values.to_numpy(), at), (len(zones),) * 2).toarray())

    with openmatrix("--export omx").open_file(str(path), "w") as file:
        for name, rows in skims.groupby("class"):
            trips = matrix(rows, rows.flow)
            file[f"flow_{name}"] = trips / days
            for key in ("minutes", "toll"):
                total = matrix(rows, rows.flow * rows[key])
                file[f"{key}_{name}"] = total / np.where(trips > 0, trips, np.nan)
        entries = [int(zone) if numbers else zone.encode() for zone in zones]
        file.create_mapping("zone", np.array(entries))
