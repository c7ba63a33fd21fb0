"""What the simulator knows, to set beside the estimates."""

from pathlib import Path

import pandas as pd

from crisismort.stats.tolls import DAYS_PER_MONTH, Totals, calendar_periods


def read_truth(folder: Path, months: pd.PeriodIndex) -> pd.DataFrame:
    truth = pd.read_csv(folder / "truth.csv")
    truth["month"] = pd.PeriodIndex(truth["month"], freq="M")
    return truth[truth["month"].isin(months)]


def true_tolls(truth: pd.DataFrame, onset: pd.Period) -> pd.DataFrame:
    parts = []
    for outcome, rows in truth.groupby("outcome"):
        totals = Totals({"admin1": rows["admin1"]}, calendar_periods(rows["month"], rows["month"] >= onset))
        days = rows["people"].to_numpy() * DAYS_PER_MONTH
        for quantity in ("actual", "counterfactual", "excess"):
            parts.append(totals.rows(str(outcome), quantity, "", days, rows[quantity].to_numpy(), None))
    return pd.concat(parts, ignore_index=True)
