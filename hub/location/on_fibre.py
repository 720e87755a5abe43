"""An event seen only on a straight fibre lies somewhere on a ring around it."""

from dataclasses import replace

import numpy as np

from ...core.events import OnFibre, Origin
from ...core.fibre import Fibre, in_line
from .network import Network


def along_fibre(network: Network, origin: Origin) -> Origin | None:
    """The ring's centre and radius in place of a point. None if other sensors settle the point."""
    picks = [arrival.pick for arrival in origin.arrivals if arrival.used]
    rows = network.rows_of(picks)
    numbers = set(network.fibre_of[rows].tolist())
    if (
        len(numbers) > 1
        or not (number := numbers.pop())
        or not in_line(network.stations.positions[rows])
    ):
        return None
    fibre = Fibre(network.site.settings.fibres[number - 1])
    along_m, away_m = fibre.nearest(np.array([origin.x, origin.y, origin.z]))
    x, y, z = fibre.positions(np.array([along_m]))[0].tolist()
    note = f"seen only on the straight fibre {fibre.name}, so its direction from it is unknown"
    return replace(
        origin,
        x=x,
        y=y,
        z=z,
        error_x=None,
        error_y=None,
        error_z=None,
        covariance=None,
        gap_deg=None,
        grade="poor",
        depth_resolved=False,
        notes=(note,),
        on_fibre=OnFibre(fibre.name, along_m, away_m),
    )
