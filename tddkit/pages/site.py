"""What a site's page says of one point. It reads the users' tables, which hold only real users."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tddkit.pages import downloads, figures
from tddkit.pages.names import Names
from tddkit.scenarios.users import user_column
from tddlib.extensions.networks.drops import mean_over
from tddlib.extensions.networks.site import Site

WEAKEST_LISTED = 5


def site_details(
    site: Site,
    records: Sequence[dict[str, Any]],
    rows: Sequence[dict[str, Any]],
    leader: int | None,
    names: Names,
) -> dict[str, Any]:
    """From the records of its drops. The map and the weakest users are the leading scheme's."""
    rates, errors = user_column(records, "net_rate"), user_column(records, "stderr")
    joined, snrs = user_column(records, "station")[0], user_column(records, "forward_snr_db")[0]
    means, mapped = rates.mean(axis=1), leader or 0

    def rate(scheme: int, user: int) -> tuple[float, float]:
        if len(records) > 1:
            return mean_over(rates[scheme, :, user])
        return rates[scheme, 0, user], errors[scheme, 0, user]

    weakest = [
        {
            "name": site.user_table.names[user],
            "stations": list(dict.fromkeys(joined[:, user])),
            "snr_db": snrs[:, user].mean(),
            "rates": [rate(scheme, user) for scheme in range(len(rates))],
        }
        for user in np.argsort(means[mapped], kind="stable")[:WEAKEST_LISTED]
    ]
    table, groups = site.station_table, site.groups
    stations = [
        {
            "name": name,
            "azimuth_deg": table.azimuth_deg[row] if table.is_sector[row] else None,
            "height_m": table.height_m[row],
            "group": groups[row],
            "users": (joined == name).sum(axis=1).mean(),
        }
        for row, name in enumerate(table.names)
    ]
    mbps = site.bandwidth_mhz * means[mapped]
    return {
        "mapped": mapped,
        "weakest_users": weakest,
        "stations": stations,
        "map": figures.site_map(site, mbps),
        "places": downloads.site_places(site, mbps, rows[mapped]),
        "figure": figures.distribution(site, names, rates),
    }
