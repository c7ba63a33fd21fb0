"""A folder for the toy method."""

import pandas as pd
import yaml


def write_crisis(folder, areas=("Bay", "Gedo", "Hiran"), deaths=(150, 200, 90), **settings):
    """By default the excess is 12 months of 50 + 100 - 10 deaths, or 1,680."""
    folder.mkdir(exist_ok=True)
    pd.DataFrame({"area": areas, "deaths": deaths}).to_csv(folder / "areas.csv", index=False)
    (folder / "crisis.yml").write_text(yaml.safe_dump({"method": "small-area", **settings}))
    return folder
