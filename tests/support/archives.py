"""Archives of forecasts for the made-up storms, which begin on 1 April 2024."""

from datetime import datetime, timedelta

START = datetime(2024, 4, 1)


def at(hour):
    return f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%MZ}"


def write_archive(path, runs):
    """`runs` maps an hour of issue to each member's millimetres in steps of 6 h."""
    rows = [
        f"{at(hour)},{at(hour + 6 * k)},{at(hour + 6 * k + 6)},{mm},{number}"
        for hour, members in runs.items()
        for number, member in enumerate(members)
        for k, mm in enumerate(member)
    ]
    path.write_text("\n".join(["issued,start,end,rain_mm,member", *rows]) + "\n")
    return path
