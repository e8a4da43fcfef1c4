"""What a site's page says of one point. It reads the users' tables, which hold only real users."""

from collections.abc import Sequence
from typing import Any

from tddkit.pages import downloads, figures
from tddkit.pages.names import Names
from tddkit.pages.site_map import weakest_users
from tddkit.scenarios.users import user_column
from tddlib.extensions.networks.drops import mean_over
from tddlib.extensions.networks.site import Site
from tddlib.extensions.networks.site.headers import IGNORE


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
    mbps = site.bandwidth_mhz * means[mapped]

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
        for user in weakest_users(mbps)
    ]
    table, groups = site.station_table, site.groups
    directions = table.azimuth_deg if table.bearing_deg is None else table.bearing_deg
    stations = [
        {
            "name": name,
            "direction_deg": directions[row] if table.is_sector[row] else None,
            "downtilt_deg": 0 if table.downtilt_deg is None else table.downtilt_deg[row],
            "dbm": site.each_dbm[row],
            "height_m": table.height_m[row],
            "group": groups[row],
            "users": (joined == name).sum(axis=1).mean(),
        }
        for row, name in enumerate(table.names)
    ]
    return {
        "mapped": mapped,
        "weakest_users": weakest,
        "stations": stations,
        "unused": {
            noun: labels
            for noun, own in (("stations", table), ("users", site.user_table))
            if (labels := own.used_as("") + own.used_as(IGNORE))
        },
        "map": figures.site_map(site, mbps),
        "places": downloads.site_places(site, mbps, rows[mapped]),
        "figure": figures.distribution(site, names, rates),
    }
