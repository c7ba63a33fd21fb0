"""A made-up famine with a known toll.

Nothing here uses the estimator's steps or its form: death rates are products of smooth effects, strata
differ in ways that no predictor shows, and the population is followed cohort by cohort.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crisismort.inputs.months import month, month_range
from crisismort.stats.draws import Z95, generator
from crisismort.stats.tolls import DAYS_PER_MONTH, PER_PERSON_DAYS
from crisismort.survey_level.settings import Simulation

MONTHS = month_range("2016-01", "2021-12")
CENSUS, ONSET, END = (MONTHS.get_loc(month(text)) for text in ("2019-09", "2020-01", "2021-07"))
NORTH = ["Alder", "Birch", "Cedar", "Dogwood"]
# The share of purchasing power that each southern area loses at the worst of the famine.
COLLAPSE = {
    "Elm": 0.5,
    "Fir": 0.6,
    "Gum": 0.72,
    "Hazel": 0.55,
    "Ilex": 0.78,
    "Juniper": 0.8,
    "Kapok": 0.68,
    "Larch": 0.75,
}
AREAS = [*NORTH, *COLLAPSE]
WITHOUT_AID = ["Fir", "Gum", "Ilex", "Kapok"]
# Normal crude death rates, and typical populations.
LIVELIHOODS = {
    "agropastoral": (0.5, 170e3),
    "pastoral": (0.45, 110e3),
    "riverine": (0.53, 130e3),
    "idp": (0.6, 40e3),
}
CEREALS = {"maize": (0.7 * 3600, 1.0), "sorghum": (0.7 * 3530, 0.9), "rice": (3540.0, 0.6)}
UNDER_FIVE, BIRTH_RATE, STAY, RECALL_DAYS, CLUSTERS, HOUSEHOLDS = 0.25, 0.044 / 12, 12, 90, 30, 22
UNDER_FIVE_RATIO, UNDER_FIVE_POWER = 2.1, 1.1
ORIGINS = {"East": {"Juniper": 0.5, "Larch": 0.35, "Hazel": 0.15}, "West": {"Ilex": 0.7, "Elm": 0.3}}
ASKED = {
    "1b": [],
    "2a": ["members_u5"],
    "2b": ["members_u5", "births"],
    "3a": ["members_u5", "births", "joined", "left", "joined_u5", "left_u5"],
    "3b": ["members_u5", "births", "joined", "left"],
}


def _conditions(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Areas × months."""
    time = np.arange(len(MONTHS))
    worst = ONSET + rng.uniform(7, 10, (len(AREAS), 1))
    bump = np.where(time < ONSET, 0, np.exp(-(((time - worst) / 5.5) ** 2)))
    loss = np.array([COLLAPSE.get(area, 0.1) for area in AREAS])[:, None] * bump
    recovery = 1 - 0.15 * np.exp(-time / 3)  # the series opens after a lean year
    normal = rng.uniform(29e3, 35e3, (len(AREAS), 1)) * recovery
    epidemics = np.repeat(rng.binomial(2, np.clip(loss[:, 2::4] - 0.15, 0, 1)), 4, axis=1)
    withdrawn = np.isin(AREAS, WITHOUT_AID)[:, None] & (time >= ONSET - 12)
    return {
        "trade": normal * (1 - loss),
        "normal_trade": normal,
        "epidemics": epidemics,
        "aid_absent": withdrawn,
    }


def _death_rates(strata: pd.DataFrame, conditions: dict[str, np.ndarray], famine: bool) -> np.ndarray:
    """Strata × months × (CDR, U5DR)."""
    trade = conditions["trade" if famine else "normal_trade"][:, np.maximum(np.arange(len(MONTHS)) - 2, 0)]
    hunger = np.clip(1 - trade / 24e3, 0, 1)
    effect = np.exp(hunger * (1.2 + 0.6 * conditions["aid_absent"]) + 0.2 * conditions["epidemics"] * famine)
    effect, normal = effect[strata["area"]], strata["normal"].to_numpy()[:, None]
    return np.stack([normal * effect, UNDER_FIVE_RATIO * normal * effect**UNDER_FIVE_POWER], axis=-1)


def _prices(trade: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    parts, worth = [], np.array([relative for _, relative in CEREALS.values()])
    for area, bought in zip(AREAS, trade, strict=True):
        for market in ("town", "crossing"):
            wage = 100 * np.exp(0.004 * np.arange(len(MONTHS)))
            unit = bought * worth.sum() / (worth**2).sum()
            costs = {name: wage * kcal / (unit * relative) for name, (kcal, relative) in CEREALS.items()}
            series = pd.DataFrame({"wage": wage, "goat": 12 * wage, **costs})
            series = (series * rng.lognormal(0, 0.04, series.shape)).mask(rng.random(series.shape) < 0.04)
            about = {"admin1": area, "market": f"{area} {market}", "month": MONTHS}
            parts.append(
                pd.DataFrame({**about, "market_weight": 3 if market == "town" else 1}).join(series.round(2))
            )
    parts[1]["sorghum"] = 8.0  # a placeholder, such as real price files hold
    return pd.concat(parts)


def _households(rate: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """One survey's households, whose members on the day are those who did not die or leave."""
    count = CLUSTERS * HOUSEHOLDS
    frailty = np.repeat(rng.gamma(3, 1 / 3, CLUSTERS), HOUSEHOLDS)[:, None]
    older = (rate[0] - UNDER_FIVE * rate[1]) / (1 - UNDER_FIVE)
    start = np.column_stack([rng.poisson(1.35, count), 2 + rng.poisson(2.05, count)])
    died = rng.binomial(start, -np.expm1(-frailty * [rate[1], older] * RECALL_DAYS / PER_PERSON_DAYS))
    left, joined = rng.binomial(start - died, 0.01), rng.poisson(0.01 * start)
    births = rng.poisson(3 * BIRTH_RATE * start.sum(axis=1))
    now = start - died - left + joined + np.outer(births, [1, 0])
    columns = {"cluster": np.repeat(np.arange(CLUSTERS) + 1, HOUSEHOLDS), "births": births}
    for name, counts in {"members": now, "deaths": died, "joined": joined, "left": left}.items():
        columns |= {name: counts.sum(axis=1), f"{name}_u5": counts[:, 0]}
    return pd.DataFrame(columns)


def _surveys(
    strata: pd.DataFrame, rates: np.ndarray, trade: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Reports of all surveys, and the households of ten that left no report of their rates."""
    effort = np.where((np.arange(len(MONTHS)) >= ONSET + 4) & (np.arange(len(MONTHS)) <= END), 3.0, 1.0)
    effort[:9] = 0
    reports, kept = [], []
    for number in range(count):
        # Surveys follow the population, as baselines 1 and 2 assume.
        at = rng.choice(len(strata), p=strata["population"] / strata["population"].sum())
        last = rng.choice(len(MONTHS), p=effort / effort.sum())
        stratum, name = strata.iloc[at], f"S{number + 1:03d}"
        homes = _households(rates[at, last - 2 : last + 1].mean(axis=0), rng)
        lately = trade[stratum["area"], last - 5 : last + 1].min()
        report = {
            "survey_id": name,
            "month": MONTHS[last],
            "admin1": stratum["admin1"],
            "livelihood": stratum["livelihood"],
            "ipc_phase": 5 - np.searchsorted([8e3, 15e3, 26e3, 32e3], lately),
            "frame_share": rng.choice([1, 0.6], p=[0.9, 0.1]),
            "flaws": int(rng.random() < 0.05),
        }
        if number < 2 * len(ASKED):
            asked = ["cluster", "members", "deaths", "deaths_u5", *list(ASKED.values())[number % len(ASKED)]]
            kept.append(homes[asked].assign(survey_id=name))
            reports.append(report)
            continue
        clusters = dict(
            zip(homes, homes.to_numpy().reshape(CLUSTERS, HOUSEHOLDS, -1).sum(axis=1).T, strict=True)
        )
        for outcome, suffix in (("cdr", ""), ("u5dr", "_u5")):
            deaths = clusters[f"deaths{suffix}"]
            lived = clusters[f"members{suffix}"] + (deaths - clusters["births"]) / 2
            risk = deaths.sum() / lived.sum()
            error = np.sqrt(CLUSTERS * np.var(deaths - risk * lived, ddof=1)) / max(deaths.sum(), 1)
            # Some reports give the symmetric limits of older software.
            limits = (
                1 + np.array([-Z95, Z95]) * error if number % 12 == 0 else np.exp([-Z95 * error, Z95 * error])
            )
            figures = (risk / RECALL_DAYS * PER_PERSON_DAYS * np.r_[1, limits]).round(2)
            report |= dict(zip([outcome, f"{outcome}_lower", f"{outcome}_upper"], figures, strict=True))
            report[f"deaths{suffix}"] = deaths.sum() if number % 5 < 3 else np.nan
        reports.append({**report, "households": len(homes) if number % 2 else np.nan})
    households = pd.concat(kept).convert_dtypes()
    return pd.DataFrame(reports), households[["survey_id", *households.columns.drop("survey_id")]]


def _movements(trade: np.ndarray, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Displacement from a year before the census, and each site's monthly arrivals."""
    hunger = np.clip(1 - trade / 24e3, 0, 1)
    flows = [
        (MONTHS[at], area, destination, round(rng.uniform(100, 300) + 5000 * hunger[AREAS.index(area), at]))
        for at in range(CENSUS - STAY, END + 1)
        for area in COLLAPSE
        for destination in (area, "Hazel")
    ]
    arrivals = {
        site: (200 + 14e3 * sum(share * hunger[AREAS.index(area)] for area, share in shares.items())).round()
        for site, shares in ORIGINS.items()
    }
    return pd.DataFrame(flows, columns=["month", "origin", "destination", "people"]), arrivals


def _people(
    strata: pd.DataFrame, rates: np.ndarray, flows: pd.DataFrame, arrivals: dict[str, np.ndarray]
) -> np.ndarray:
    """Strata × months × (all ages, under five), from the census to the end of the famine."""
    home = np.outer(strata["population"], [1, UNDER_FIVE])
    living = {
        area: np.flatnonzero((strata["admin1"] == area) & (strata["livelihood"] != "idp")) for area in AREAS
    }
    shelter = {row.admin1: row.Index for row in strata[strata["livelihood"] == "idp"].itertuples()}
    cohorts, history = [], np.zeros(rates.shape)
    moves = [
        (MONTHS.get_loc(when), living[origin], shelter[to], n) for when, origin, to, n in flows.to_numpy()
    ]
    for when, homes, host, count in moves:
        if when < CENSUS:
            group = np.outer(home[homes, 0] / home[homes, 0].sum(), [count, count * UNDER_FIVE])
            home[host] -= group.sum(axis=0)
            cohorts.append((when + STAY, homes, host, group))
    for at in range(CENSUS, END + 1):
        for _, homes, _, group in (cohort for cohort in cohorts if cohort[0] == at):
            home[homes] += group
        cohorts = [cohort for cohort in cohorts if cohort[0] > at]
        for site, shares in ORIGINS.items():
            for area, share in shares.items():
                home[living[area]] *= 1 - arrivals[site][at] * share / home[living[area], 0].sum()
        for _, homes, host, count in (move for move in moves if move[0] == at):
            group = home[homes] * count / home[homes, 0].sum()
            home[homes] -= group
            cohorts.append((at + STAY, homes, host, group))
        staying = 1 - rates[:, at] * DAYS_PER_MONTH / PER_PERSON_DAYS - [0, 1 / 59]
        history[:, at] = home
        home = home * staying + BIRTH_RATE * home[:, :1]
        for _, _, host, group in cohorts:
            history[host, at] += group.sum(axis=0)
            group[:] = group * staying[host] + BIRTH_RATE * group[:, :1]
    return history


def _camps(arrivals: dict[str, np.ndarray]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sizes, and assumed rates: by date in the west, by stay in the east, where a second camp opens."""
    new = {site: np.r_[0, counts[CENSUS : END + 1].cumsum()] for site, counts in arrivals.items()}
    months = MONTHS[CENSUS - 1 : END + 1]
    moved = np.where(months >= MONTHS[ONSET + 9], (0.6 * new["East"]).round(), 0)
    sizes = {
        ("West", "Ford"): 9e3 + new["West"],
        ("East", "Old Well"): 30e3 + new["East"] - moved,
        ("East", "New Well"): moved,
    }
    rows = [
        pd.DataFrame({"site": site, "camp": camp, "month": months, "population": size.astype(int)})
        for (site, camp), size in sizes.items()
    ]
    central: list[tuple[dict[str, Any], float]] = [
        ({"camp": "Ford", "end": "2020-12"}, 1.6),
        ({"camp": "Ford", "start": "2021-01"}, 0.6),
        *(
            ({"camp": camp, "months_from": first, "months_to": last}, rate)
            for camp in ("Old Well", "New Well")
            for first, last, rate in ((0, 2, 1.6), (3, 5, 1.0), (6, 11, 0.6), (12, None, 0.4))
        ),
    ]
    rates = [
        {**scope, "outlook": outlook, "cdr": rate * factor, "u5dr": round(2.4 * rate * factor, 2)}
        for scope, rate in central
        for outlook, factor in (("optimistic", 0.5), ("pessimistic", 2))
    ]
    return pd.concat(rows), pd.DataFrame(rates)


def _boundaries(rng: np.random.Generator) -> str:
    """Three rows of four areas, in the open sea."""
    grid = np.stack(np.meshgrid(np.arange(5.0) - 25, -np.arange(4.0)), axis=-1) + rng.uniform(
        -0.25, 0.25, (4, 5, 2)
    )
    features = []
    for at, area in enumerate(AREAS):
        row, column = divmod(at, 4)
        ring = [
            grid[row + i, column + j].round(3).tolist() for i, j in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
        ]
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"area": area}, "geometry": shape})
    return json.dumps({"type": "FeatureCollection", "features": features})


def write_famine(folder: Path, settings: Simulation) -> None:
    """Write the famine's input files, and `truth.csv`."""
    rng = generator(settings.seed, "famine")
    strata = pd.MultiIndex.from_product([AREAS, LIVELIHOODS], names=["admin1", "livelihood"]).to_frame(
        index=False
    )
    normal, size = np.array([LIVELIHOODS[name] for name in strata["livelihood"]]).T
    south = strata["admin1"].isin(COLLAPSE).to_numpy()
    strata = strata.assign(
        area=strata["admin1"].map(AREAS.index),
        normal=normal * rng.lognormal(0, 0.08, len(strata)) * np.where(south, 1, settings.unaffected_ratio),
        population=(size * rng.uniform(0.8, 1.4, len(strata))).round(-2).astype(int),
    )
    conditions = _conditions(rng)
    actual, without = (_death_rates(strata, conditions, famine) for famine in (True, False))
    flows, arrivals = _movements(conditions["trade"], rng)
    people = _people(strata, actual, flows, arrivals)
    surveys, households = _surveys(strata, actual, conditions["trade"], settings.surveys, rng)
    camps, camp_rates = _camps(arrivals)

    truth = strata.loc[south, ["admin1", "livelihood"]].merge(
        MONTHS[CENSUS : END + 1].to_frame(index=False), how="cross"
    )
    exposure = people * DAYS_PER_MONTH / PER_PERSON_DAYS
    figures = {"people": people, "actual": actual * exposure, "counterfactual": without * exposure}
    by_outcome = [
        truth.assign(
            outcome=outcome,
            **{name: values[south, CENSUS : END + 1, at].ravel() for name, values in figures.items()},
        )
        for at, outcome in enumerate(("cdr", "u5dr"))
    ]
    grid = pd.MultiIndex.from_product([AREAS, MONTHS], names=["admin1", "month"]).to_frame(index=False)
    origins = [(site, area, share) for site, shares in ORIGINS.items() for area, share in shares.items()]
    tables = {
        "areas": pd.DataFrame(
            {"admin1": AREAS, "zone": ["south" if area in COLLAPSE else "north" for area in AREAS]}
        ),
        "strata": strata.loc[south, ["admin1", "livelihood", "population"]],
        "surveys": surveys,
        "households": households,
        "prices": _prices(conditions["trade"], rng),
        "predictors": grid.assign(
            **{name: conditions[name].astype(int).ravel() for name in ("epidemics", "aid_absent")}
        ),
        "displacement": flows,
        "camps": camps,
        "camp_rates": camp_rates,
        "refugee_origins": pd.DataFrame(origins, columns=["site", "admin1", "share"]),
        "truth": pd.concat(by_outcome).assign(excess=lambda rows: rows["actual"] - rows["counterfactual"]),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.12g")
    (folder / "boundaries.geojson").write_text(_boundaries(rng), encoding="utf-8")
