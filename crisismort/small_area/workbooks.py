"""The LSHTM workbooks' parameters, as our settings. Their data sheets need no translation."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crisismort.inputs.files import InputFile
from crisismort.inputs.problems import InputError, Problems, refuse
from crisismort.inputs.sources import PREFIX
from crisismort.inputs.tables import Table, open_workbook
from crisismort.inputs.text import fold
from crisismort.small_area.settings import SmallAreaSettings
from crisismort.small_area.terms import NEARLY_ZERO

BOOKS = ("analysis_parameters", "analysis_strata", "survey_metadata", "demog_data", "predictor_data")
APPLIES = {"cdr": "applies_cdr", "u5dr": "applies_cdr_u5"}
UNLESS_NO = {None: True, "true": True, "y": True, "1": True, "false": False, "n": False, "0": False}
Row = dict[str, Any]


def _rows(table: Table, text: str, numbers: str = "", flags: str = "", months: str = "") -> Iterator[Row]:
    """Typed rows with None for blanks, each with its `row` number. The first text column is required."""
    key = text.split()[0]
    table.require(key)
    kinds = ((text, table.text), (numbers, table.numbers), (flags, table.flags), (months, table.months))
    frame = pd.DataFrame(
        {name: read(name, required=False) for names, read in kinds for name in names.split()}
    )
    table.check()
    for name in months.split():
        frame[name] = frame[name].astype("str")
    for number, row in frame[frame[key].notna()].to_dict("index").items():
        yield {name: None if pd.isna(value) else value for name, value in row.items()} | {"row": number}


def _split(text: str | None, separator: str) -> list[str] | None:
    return [part.strip() for part in text.split(separator)] if text else None


def _choice(table: Table, row: Row, column: str, meanings: dict[str | None, Any]) -> Any:
    written = row[column] and row[column].lower()
    if written not in meanings:
        remedy = f"Choose from {', '.join(filter(None, meanings))}."
        raise InputError(table.problem(f"{column} cannot be {row[column]!r}.", remedy, [row["row"]]))
    return meanings[written]


def _labels_fit(labels: list[str], cuts: list[str]) -> bool:
    """Labels are only names, so ones that an edit of the cuts has outdated give way to generated ones."""
    if len(set(labels)) != len(labels) or len(labels) != len(cuts) - 1:
        return False
    for label, cut in zip(labels[1:], pd.to_numeric(pd.Series(cuts[1:-1]), errors="coerce"), strict=True):
        named = re.search(r"-?\d+(\.\d+)?", label.replace(",", ""))
        if (
            named
            and abs(cut) > NEARLY_ZERO
            and not np.isclose(float(named[0]), [cut, 100 * cut], rtol=0.02).any()
        ):
            return False
    return True


class _Parameters:
    """A sheet of `parameter` and `value` pairs."""

    def __init__(self, table: Table) -> None:
        self.table, self.names = table, table.text("parameter", required=False)

    def _cell(self, name: str, required: bool) -> Table:
        if required and not (self.names == name).any():
            raise InputError(self.table.problem(f"The parameter {name} is missing.", "Add its row."))
        return self.table.where(self.names == name)

    def number(self, name: str, required: bool = True) -> float | None:
        values = self._cell(name, required).numbers("value", required=required).dropna()
        self.table.check()
        return float(values.iloc[0]) if len(values) else None

    def text(self, name: str) -> str:
        values = self._cell(name, True).text("value")
        self.table.check()
        return values.iloc[0]

    def choice(self, name: str, meanings: dict[str | None, Any]) -> Any:
        row = {name: self.text(name), "row": self._cell(name, True).cells.index[0]}
        return _choice(self.table, row, name, meanings)

    def span(self, period: str) -> dict[str, str]:
        return {
            end: f"{self.number(f'y_{period}_{end}'):.0f}-{self.number(f'm_{period}_{end}'):02.0f}"
            for end in ("start", "end")
        }


class _Workbooks:
    def __init__(self, reference: str, folder: Path, open_table: Callable[..., Table]) -> None:
        self.folder, self.open = folder, open_table
        self.prefix = "" if reference == "." else reference.rstrip("/") + "/"
        self.files: dict[str, str] = {}
        problems = Problems()
        for book in BOOKS:
            found = [file.name for file in folder.glob(f"*{book}.xlsx") if file.name[0] not in "~."]
            if len(found) != 1:
                what = f"It holds {len(found)} workbooks named like xxx_{book}.xlsx."
                problems += refuse(what, "It needs exactly one.", folder.name).problems
            self.files[book] = "".join(found)
        problems.raise_any()
        self.general = _Parameters(self.sheet("analysis_parameters", "general_parameters", "parameter"))

    def name(self, book: str, sheet: str) -> str:
        return f"{self.prefix}{self.files[book]}#{sheet}"

    def sheet(self, book: str, sheet: str, key: str) -> Table:
        return self.open(self.name(book, sheet), [key])

    def has(self, book: str, sheet: str) -> bool:
        found = open_workbook(InputFile.at(self.folder / self.files[book]))
        return bool(found and fold(sheet) in map(fold, found.names))

    def frame(self) -> Row:
        general = self.general
        zipped = self.prefix.startswith(PREFIX) or not (self.folder / "survey_datasets").is_dir()
        clusters = "clusters_to_" + general.text("admin2_name") + "s"
        return {
            "areas": {
                "table": self.name("analysis_strata", "strata"),
                "admin1": general.text("admin1_name"),
                "admin2": general.text("admin2_name"),
            },
            "periods": {
                "analysis": general.span("analysis"),
                "crisis": general.span("excess"),
                "years_before": general.number("burn_in_period"),
                "years_after": general.number("burn_out_period"),
            },
            "surveys": {
                "table": self.name("survey_metadata", "survey_metadata"),
                "datasets": self.prefix + "survey_datasets" + ".zip" * zipped,
                "clusters": self.name("survey_metadata", clusters)
                if self.has("survey_metadata", clusters)
                else None,
                "most_people": general.number("p_max"),
                "design_effect": {
                    "cdr": general.number("adj_cdr_deff"),
                    "u5dr": general.number("adj_cdr_u5_deff"),
                },
                "asymmetry": {
                    "cdr": general.number("tol_discr_cdr"),
                    "u5dr": general.number("tol_discr_cdr_u5"),
                },
            },
            # A few hundred draws would add visible noise, and more of them cost little here.
            "draws": max(
                general.number("bootstrap_runs") or 0, SmallAreaSettings.model_fields["draws"].default
            ),
        }

    def population(self) -> Row:
        index = self.sheet("demog_data", "data_table", "worksheet")
        rows = _rows(index, "worksheet data_type", "quality_score y m", "used_in_analysis", "start_date")
        used = {row["worksheet"]: row for row in rows if row["used_in_analysis"]}
        parameters = _Parameters(self.sheet("demog_data", "demog_pars", "parameter"))
        stocks = "idp_iom" in used and "idp_prmn" not in used
        displacement = used.get("idp_iom" if stocks else "idp_prmn")
        regional = {
            name[2:]: parameters.number(name) for name in parameters.names.dropna() if name[:2] == "g_"
        }
        population = {
            "sources": {
                name: {
                    "table": self.name("demog_data", name),
                    "month": f"{row['y'] or 0:.0f}-{row['m'] or 0:.0f}",
                    "quality": row["quality_score"],
                }
                for name, row in used.items()
                if name.startswith("pop_")
            },
            "growth": regional
            or ((parameters.number("assumed_cbr") or 0) - (parameters.number("assumed_cdr") or 0)) / 1000,
            "under5_share": parameters.number("u5_prop"),
            "kind": "stocks" if stocks else "flows",
            "displacement": displacement and self.name("demog_data", displacement["worksheet"]),
            "refugees": self.name("demog_data", "refugees") if "refugees" in used else None,
        }
        if "idp_unpess_prop" in used and displacement and displacement["start_date"]:
            table = self.name("demog_data", "idp_unpess_prop")
            population["displaced_share"] = {"table": table, "month": displacement["start_date"]}
        return {"population": population}

    def predictors(self) -> Row:
        index = self.sheet("predictor_data", "predictors_table", "worksheet")
        dictionary = self.sheet("predictor_data", "dictionary", "worksheet")
        columns = list(_rows(dictionary, "worksheet variable", flags="used_in_analysis"))
        admin1 = fold(self.general.text("admin1_name"))
        predictors = {}
        for row in _rows(
            index,
            "worksheet causal_domain type geo_unit time_unit aggregate_over aggregate_by aggregate_operation "
            "reshape_needed reshape_by missing_meaning",
            "rate_scaling_unit running_mean lags",
            "used_in_analysis imputation analyse_as_is analyse_as_rate interpolation smoothing relative",
            "date_start date_end",
        ):
            if not row["used_in_analysis"]:
                continue
            name = row["worksheet"]
            reshape_by = row["reshape_by"] if row["reshape_needed"] not in (None, "N", "long") else None
            if row["aggregate_operation"] and row["aggregate_by"] not in (None, reshape_by):
                what = "aggregate_by would leave several values for one place and time."
                raise InputError(
                    index.problem(what, "Reshape by the same column, or clear it.", [row["row"]])
                )
            used = [c["variable"] for c in columns if c["worksheet"] == name and c["used_in_analysis"]]
            gaps = {None: "missing", "missing": "missing", "zero": "zero", "informative_missing": "category"}
            units = {None: None, "m": "month", "y": "year", "static": "static"}
            predictors[name] = {
                "table": self.name("predictor_data", name),
                "columns": [column for column in used if column != row["aggregate_over"]],
                "text": row["type"] == "categorical",
                "domain": row["causal_domain"] or "other",
                "start": row["date_start"],
                "end": row["date_end"],
                "aggregate": _choice(
                    index, row, "aggregate_operation", {None: None, "sum": "sum", "mean": "mean"}
                ),
                "place": "admin1" if fold(row["geo_unit"]) in (admin1, "admin1") else None,
                "time": _choice(index, row, "time_unit", units),
                "reshape_by": reshape_by,
                "gaps": _choice(index, row, "missing_meaning", gaps),
                "impute": row["imputation"],
                "interpolate": row["interpolation"],
                "smooth": row["smoothing"],
                "per": (row["rate_scaling_unit"] or 1) if row["analyse_as_rate"] else None,
                "keep_count": row["analyse_as_is"],
                "rolling_months": row["running_mean"] or 1,
                "relative": row["relative"],
                "lags": row["lags"] or 0,
            }
        preparation = {
            "complete_areas": self.general.number("tol_completeness_geo"),
            "complete_months": self.general.number("tol_completeness_tm"),
            "spar": self.general.number("value_spar"),
            "imputations": self.general.number("mice_it"),
            "manual": [rule for rule in self._manual_imputations() if rule["predictor"] in predictors],
        }
        if any(predictor["impute"] for predictor in predictors.values()):
            self.general.choice("mice_method", {"rf": None})
        return {"predictors": predictors, "preparation": preparation}

    def _manual_imputations(self) -> Iterator[Row]:
        donors = [f"ref_geo_unit{number}" for number in (1, 2, 3)]
        for row in _rows(
            self.sheet("predictor_data", "manual_imputations", "worksheet"),
            "worksheet stratum admin1 imputation_value " + " ".join(donors),
            " ".join(f"{donor}_weight" for donor in donors),
            months="date_start date_end",
        ):
            yield {
                "predictor": row["worksheet"],
                "areas": _split(row["stratum"], ", ") or [],
                "region": row["admin1"],
                "start": row["date_start"],
                "end": row["date_end"],
                "value": row["imputation_value"],
                "donors": [
                    {
                        "place": row[donor],
                        "weight": 1 if (weight := row[f"{donor}_weight"]) is None else weight,
                    }
                    for donor in donors
                    if row[donor]
                ],
            }

    def model(self) -> Row:
        table = self.sheet("analysis_parameters", "predictor_parameters", "variable")
        variables = {}
        for row in _rows(
            table,
            "variable force var_name_ts cat_only cat_method cat_cutoffs cat_values cat_labels cat_ref",
            "force_lag interactions",
        ):
            form = _choice(table, row, "cat_only", {None: "as-is", "y": "categories", "n": "either"})
            method = _choice(table, row, "cat_method", {None: None, "cut": "cut", "values": "values"})
            labels, values = _split(row["cat_labels"], ", "), _split(row["cat_values"], ",") or []
            cuts = _split(row["cat_cutoffs"], ",") if method == "cut" else None
            if method == "values" and len(values) != len(labels or []):
                what = "cat_values and cat_labels differ in length."
                raise InputError(table.problem(what, "Give one label for each value.", [row["row"]]))
            variables[row["variable"]] = {
                "force": _choice(table, row, "force", {None: None, "in": "in", "out": "out"}),
                "lag": row["force_lag"],
                "cuts": cuts,
                "labels": labels if cuts and labels and _labels_fit(labels, cuts) else None,
                "groups": dict(zip(values, labels or [], strict=True)) if method == "values" else None,
                "form": form,
                "reference": None if form == "categories" else row["cat_ref"],
                "interaction": row["interactions"],
                "monthly": row["var_name_ts"],
            }
        general = self.general
        general.choice("cluster_vars", {"cluster": None})
        model = {
            "family": general.choice("fit_family", {"quasipoisson": "quasi-poisson", "poisson": "poisson"}),
            "effects": general.choice("force_glm", {"glm": "fixed", "glmm": "mixed", "either": "either"}),
            "unit": general.choice("part_unit", {"stratum": "area", "survey_id": "survey"}),
            "folds": general.number("k_folds", required=False),
            "screening_p": general.number("f_univar"),
            "shortlist": general.number("f_multivar"),
            "interactions": general.text("interactions_in"),
        }
        return {"variables": variables, "model": model}

    def scenarios(self) -> Row:
        table = self.sheet("analysis_parameters", "counterfactual_parameters", "variable")
        levels = {None: "all", "stratum": "admin2", "admin1": "admin1"}
        levels |= {self.general.text(f"{level}_name").lower(): level for level in ("admin1", "admin2")}
        scenarios: dict[str, Row] = {}
        for row in _rows(
            table,
            "variable component object scenario geo_ref time_ref abs_value dataset applies_cdr "
            "applies_cdr_u5",
            "quantile rel_factor",
            months="date_start date_end",
        ):
            ways = [way for way in ("quantile", "abs_value", "rel_factor", "dataset") if row[way] is not None]
            if len(ways) != 1 or not row["scenario"]:
                remedy = "Give a scenario and exactly one of quantile, abs_value, rel_factor and dataset."
                raise InputError(table.problem("The rule is not clear.", remedy, [row["row"]]))
            rule = {
                "value": row["abs_value"],
                "factor": row["rel_factor"],
                "table": row["dataset"] and self.prefix + row["dataset"],
                "outcomes": [
                    outcome for outcome, column in APPLIES.items() if _choice(table, row, column, UNLESS_NO)
                ],
            }
            if row["quantile"] is not None:
                rule |= {
                    "quantile": row["quantile"],
                    "baseline": {"start": row["date_start"], "end": row["date_end"]},
                    "within": _choice(table, row, "geo_ref", levels),
                    "seasonal": _choice(table, row, "time_ref", {None: False, "month": True}),
                }
            if _choice(table, row, "component", {"predictors": True, "population": False}):
                rule["predictor"] = row["variable"]
            else:
                rule["population"] = (
                    "displacement" if row["object"] in ("idp_prmn", "idp_iom") else row["object"]
                )
            scenarios.setdefault(row["scenario"], {"rules": []})["rules"].append(rule)
        return {"scenarios": scenarios}

    def sensitivity(self) -> Row:
        table = self.sheet("analysis_parameters", "sensitivity_parameters", "sens_analysis")
        single = {"n_runs": "unreported_runs", "recall_prop": "unreported_exposure"}
        sensitivity = {}
        for row in _rows(
            table, "sens_analysis parameter object", "value range_min range_max range_step", "implement"
        ):
            if not row["implement"]:
                continue
            if row["parameter"] in single:
                sensitivity[single[row["parameter"]]] = row["value"]
            elif row["sens_analysis"] in ("bias_population_data", "bias_u5dr_data"):
                low, high, step = row["range_min"], row["range_max"], row["range_step"]
                if None in (low, high, step) or step <= 0 or (high - low) / step > 1000:
                    remedy = "Give range_min, range_max and a positive range_step."
                    raise InputError(table.problem("The range is not usable.", remedy, [row["row"]]))
                scaled = "population" if (row["object"] or "").startswith("pop_") else "displacement"
                name = "unreported" if row["sens_analysis"] == "bias_u5dr_data" else scaled
                sensitivity[name] = np.arange(low, high + step * 1e-6, step).round(10).tolist()
        return {"sensitivity": sensitivity}


def workbook_settings(reference: str, folder: Path, open_table: Callable[..., Table]) -> dict[str, Any]:
    """Everything that the workbooks in `folder` say, with their tables named under `reference`."""
    books = _Workbooks(reference, folder, open_table)
    settings: dict[str, Any] = {}
    problems = Problems()
    for part in (
        books.frame,
        books.population,
        books.predictors,
        books.model,
        books.scenarios,
        books.sensitivity,
    ):
        with problems.gathering():
            settings |= part()
    problems.raise_any()
    return settings
