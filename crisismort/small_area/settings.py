"""Settings of the small-area method. A table is named as `file.csv` or `file.xlsx#sheet`."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, ValidationInfo, field_validator, model_validator

from crisismort.inputs.months import Month, Span
from crisismort.inputs.settings import CrisisSettings, Section, correction, unlisted

Outcome = Literal["cdr", "u5dr"]
Method = Literal[
    "regression",
    "overdispersed",
    "displaced",
    "continuous",
    "monotone",
    "priors",
    "smoothing",
    "averaging",
    "boosting",
]
OUTCOMES: tuple[Outcome, ...] = ("cdr", "u5dr")
MODEL_NAMES = {"cdr": "all-age model", "u5dr": "under-five model"}


class Periods(Section):
    analysis: Span
    """The months whose surveys are used and whose deaths are predicted."""
    crisis: Span
    """The months over which the headline is summed."""
    years_before: int = Field(default=1, ge=0, le=50)
    """Years of predictors and population kept before the analysis, for lags and baselines."""
    years_after: int = Field(default=0, ge=0, le=50)
    """Years kept after it."""

    @model_validator(mode="after")
    def _crisis_within_analysis(self) -> Self:
        if self.crisis.start < self.analysis.start or self.crisis.end > self.analysis.end:
            raise ValueError("the crisis must lie within the analysis period")
        return self


class Areas(Section):
    table: str
    """One row per area, with its region. Further columns can serve as predictors."""
    admin1: str = "region"
    """The column, and the word, for the larger unit."""
    admin2: str = "district"
    """The column, and the word, for the unit of analysis."""
    aliases: str | None = None
    """Other spellings or p-codes of places, in columns `alias` and `name`."""
    boundaries: str | None = None
    """A shapefile, GeoJSON or GeoPackage of the areas. Without one, charts replace the maps."""


class Surveys(Section):
    table: str
    """One row per survey: its place, dates, recall period and quality."""
    datasets: str = "surveys"
    """A folder or zip archive with one file per survey, named after its `survey_id`."""
    clusters: str | None = None
    """The area of each cluster, for surveys that span several."""
    columns: dict[str, str] = {}
    """A Kobo or ODK form's own names for questions and repeats, such as `died.age: age_at_death`."""
    most_people: int | None = Field(default=None, ge=1)
    """People read per household in ENA's individual layout. All are read without this."""
    design_effect: dict[Outcome, PositiveFloat] = {"cdr": 2, "u5dr": 2}
    """A reported rate without a usable interval has this over √deaths as its log standard error.

    As in the original programs, it multiplies the error, so it is the root of the usual design effect.
    """
    asymmetry: dict[Outcome, PositiveFloat] = {"cdr": 0.1, "u5dr": 0.2}
    """A reported interval is unusable when its halves differ by this much on the log scale."""

    @field_validator("design_effect", "asymmetry")
    @classmethod
    def _both_outcomes(cls, given: dict[Outcome, float], info: ValidationInfo) -> dict[Outcome, float]:
        return cls.model_fields[str(info.field_name)].default | given


class PopulationSource(Section):
    table: str
    """People per area, in a column `population`."""
    month: Month
    """The month that the count describes."""
    quality: PositiveFloat = 1
    """Its weight in the mean of the sources."""
    label: str | None = None
    """Its name in the report."""


class DisplacedShare(Section):
    table: str
    """The displaced share of each area's people, in a column `share`."""
    month: Month
    """The month from which that share is carried forward."""


class Population(Section):
    sources: dict[str, PopulationSource] = Field(min_length=1)
    """Counts or estimates, by name."""
    growth: float | dict[str, float]
    """Natural growth per year, such as 0.025, for everywhere or by region."""
    under5_share: float = Field(gt=0, lt=1)
    """Children under five as a share of all people."""
    kind: Literal["flows", "stocks"] = "flows"
    """Whether the tables below count people moving in a month, or people away at an assessment."""
    displacement: str | None = None
    """Internal displacement: `origin`, `destination`, `month`, `people`; for stocks also `year_displaced`."""
    refugees: str | None = None
    """By area and month, `people`: net arrivals from abroad (flows) or people abroad (stocks).

    Either way, a month without a row counts as zero.
    """
    displaced_share: DisplacedShare | None = None
    """With flows, the starting point of the predictor `prop_idp`."""
    outside: str = "other_state"
    """With stocks, the name for all places in the country beyond the analysis."""


class Predictor(Section):
    table: str
    """Values by any of area, region, year and month."""
    columns: list[str] | None = None
    """The columns to use. Without this, all that hold values, other than the place and time."""
    only: dict[str, list[str]] = {}
    """Keep only the rows with these values, such as `commodity: [Maize, Rice]`."""
    text: bool = False
    """Whether the values are categories rather than numbers."""
    domain: str = "other"
    """Its place in the causal framework, by which the report groups the sources."""
    start: Month | None = None
    """The first month that the source covers; the analysis's first without this."""
    end: Month | None = None
    """The last month that the source covers; the analysis's last without this."""
    aggregate: Literal["sum", "mean"] | None = None
    """How rows of one place and time are combined."""
    place: Literal["admin2", "admin1"] | None = None
    """The level that `aggregate` combines rows to; the table's own without this."""
    time: Literal["month", "year", "static"] | None = None
    """The time unit that `aggregate` combines rows to; the table's own without this."""
    reshape_by: str | None = None
    """A column, such as the commodity, each value of which becomes a variable."""
    gaps: Literal["missing", "zero", "category"] = "missing"
    """What a gap means within the months that the source covers."""
    impute: bool = False
    """Fill the gaps of the analysis period by chained random forests."""
    imputed: str | None = None
    """A table of the same columns, already imputed, to fill the gaps instead."""
    interpolate: bool = False
    """Fill gaps linearly, keeping only the analysis period; adds `_ipol` to the name."""
    smooth: bool = False
    """Smooth and fill the months from `start` to `end` with a spline, keeping only those; adds `_smooth`."""
    per: PositiveFloat | None = None
    """Turn counts into a rate per this many people; adds `_rate`."""
    keep_count: bool = False
    """Keep the count beside its rate."""
    rolling_months: int = Field(default=1, ge=1)
    """Take a trailing mean over this many months; adds `_rollmean`."""
    relative: bool = False
    """Divide by each area's first value; adds `_rel`."""
    lags: int = Field(default=0, ge=0, le=36)
    """Add `_lag1` and so on, up to this many months."""


class Donor(Section):
    place: str
    """An area, a region, or `all others`."""
    weight: NonNegativeFloat = 1
    """The weight of its mean."""


class ManualImputation(Section):
    predictor: str
    """The entry of `predictors` whose values are overwritten."""
    areas: list[str] = []
    """The areas to overwrite."""
    region: str | None = None
    """Without `areas`, all areas of this region."""
    start: Month | None = None
    """The first month; the analysis's first without this."""
    end: Month | None = None
    """The last month; the analysis's last without this."""
    value: float | str | None = None
    """The value to put there."""
    donors: list[Donor] = []
    """Without a value, the places whose monthly means are averaged."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.areas or self.region) or (self.value is None and not self.donors):
            raise ValueError("give areas or a region, and a value or donors")
        return self


class Preparation(Section):
    complete_areas: float = Field(default=0.7, ge=0, le=1)
    """A variable is kept if this share of areas is at least this complete."""
    complete_months: float = Field(default=0.7, ge=0, le=1)
    """Likewise for months."""
    spar: float = Field(default=0.3, ge=-1.5, le=1.5)
    """The spline's smoothness, on the scale of R's `smooth.spline`."""
    imputations: int = Field(default=20, ge=1, le=200)
    """The number of imputed data sets."""
    manual: list[ManualImputation] = []
    """Values set by hand or borrowed from other places, applied in order."""


class Variable(Section):
    label: str | None = None
    """Its name in the report."""
    force: Literal["in", "out"] | None = None
    """Keep it in every candidate model, provided that it passes the screening, or out of all."""
    lag: int | None = Field(default=None, ge=0)
    """The only lag to consider."""
    cuts: list[float] | None = None
    """The edges of its bands. Each includes its upper edge, and the first its lower edge too."""
    labels: list[str] | None = None
    """The names of the bands."""
    groups: dict[str, str] | None = None
    """Instead of cuts, the category of each value. Unlisted text stays; an unlisted number is missing."""
    form: Literal["categories", "as-is", "either"] = "categories"
    """With cuts or groups, whether the model may use the categories, the value as it is, or either."""
    reference: str | None = None
    """The category that the others are compared with; the first without this."""
    interaction: int | None = None
    """Two variables with the same number are tried as a product, lowest number first."""
    monthly: str | None = None
    """The monthly column that stands in for it in predictions."""
    effect: Literal["harmful", "protective"] | None = None
    """Whether more of it should go with more deaths or fewer, for the methods that use priors or signs."""

    @model_validator(mode="after")
    def _bands(self) -> Self:
        if self.cuts is not None and (len(self.cuts) < 3 or any(a >= b for a, b in pairwise(self.cuts))):
            raise ValueError("cuts must be three or more rising numbers")
        if self.cuts and self.labels and len(set(self.labels)) != len(self.cuts) - 1:
            raise ValueError(f"{len(self.cuts)} cuts need {len(self.cuts) - 1} different labels")
        if self.cuts and self.groups:
            raise ValueError("give cuts or groups, not both")
        return self


class ModelSettings(Section):
    method: Method = "regression"
    """What predicts the tolls. The other settings here shape the published method, `regression`."""
    family: Literal["quasi-poisson", "poisson"] = "quasi-poisson"
    """In a mixed model, quasi-Poisson becomes a negative binomial with linear variance."""
    effects: Literal["fixed", "mixed", "either"] = "fixed"
    """Whether each unit has an intercept; `either` chooses by cross-validation."""
    cluster_intercept: bool = False
    """In a mixed model, also give each survey cluster an intercept."""
    unit: Literal["area", "survey"] = "area"
    """What cross-validation holds out and scores, and what a mixed model gives intercepts to."""
    folds: int | None = Field(default=10, ge=2)
    """The number of folds. With `null`, one unit is left out at a time."""
    screening_p: float = Field(default=0.8, gt=0, le=1)
    """A variable enters the search only if its F-test gives a lower p-value."""
    shortlist: float = Field(default=0.5, gt=0, le=1)
    """The share of candidates, best fitting first, that compete on cross-validation."""
    interactions: bool = False
    """Whether to try the variables' interactions."""


class Rule(Section):
    """One change to the data, for a world without the crisis."""

    predictor: str | None = None
    """The monthly column to change, with its suffixes, such as `price_smooth_lag2`."""
    population: str | None = None
    """Or the table to change: `displacement`, `refugees` or a population source's name.

    This moves the tolls only if `corrections.actual_population` is off.
    """
    value: float | str | None = None
    """Set it to a constant."""
    factor: float | None = None
    """Multiply it."""
    table: str | None = None
    """Take it from a table, in a column named after the scenario."""
    quantile: float | Literal["mean"] | None = None
    """Take this quantile, or the mean, of its values in `baseline` or `comparable`."""
    baseline: Span | None = None
    """The months to take it from."""
    comparable: list[str] = []
    """Unaffected areas or regions to take it from; month by month unless there is a `baseline`."""
    within: Literal["admin2", "admin1", "all"] = "admin2"
    """Without `comparable`, whose baseline an area takes: its own, its region's or everywhere's."""
    seasonal: bool = False
    """Take the baseline per calendar month."""
    keep: Literal["lower", "higher"] | None = None
    """Keep the lower or higher of the actual value and the new one."""
    only: list[str] = []
    """Apply the rule to these areas or regions alone."""
    exceptions: list[str] = []
    """Leave these areas or regions as they are."""
    outcomes: list[Outcome] = list(OUTCOMES)
    """The outcomes that the rule applies to."""

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if (self.predictor is None) == (self.population is None):
            raise ValueError("name either a predictor or a population table")
        if sum(way is not None for way in (self.value, self.factor, self.table, self.quantile)) != 1:
            raise ValueError("give exactly one of value, factor, table and quantile")
        if (self.quantile is not None) != bool(self.baseline or self.comparable):
            raise ValueError("a quantile goes with a baseline or with comparable areas")
        if isinstance(self.quantile, float) and not 0 <= self.quantile <= 1:
            raise ValueError("a quantile lies between 0 and 1")
        if self.population and self.table and (self.keep or self.only or self.exceptions):
            raise ValueError("a table replaces a population table whole, without keep, only or exceptions")
        return self


class Scenario(Section):
    label: str | None = None
    """Its name in the report."""
    rules: list[Rule] = []
    """Changes to the predictors and the population, applied in order."""
    reference: Span | None = None
    """Instead of rules: each area keeps its mean predicted death rate of these months."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.rules) == bool(self.reference):
            raise ValueError("give either rules or a reference period")
        return self


class PathRule(Rule):
    delay: int = Field(default=0, ge=0)
    """Months before the rule starts. Give the lag of a column that a prepared table holds already lagged."""


class Forecast(Section):
    months: int = Field(default=6, ge=1, le=6)
    """How many months to forecast, after the analysis's last."""
    paths: dict[str, list[PathRule]] = {}
    """Changes to the predictors in those months, by name. The path `unchanged` is always added."""
    backtest: Span | None = None
    """The months whose surveys test earlier forecasts. Without this, the later half of the surveys do."""

    @model_validator(mode="after")
    def _predictors_only(self) -> Self:
        if self.paths.get("unchanged") or any(
            rule.population for path in self.paths.values() for rule in path
        ):
            raise ValueError("paths change predictors only, and the path unchanged takes no rules")
        return self


class Inaccessibility(Section):
    predictor: str
    """The monthly column that says how accessible an area was."""
    accessible: list[str]
    """Its values that mean full access."""
    factors: list[PositiveFloat] = [1, 1.2, 1.4, 1.6, 1.8, 2]
    """True deaths relative to predicted ones, wherever access was not full."""


class Sensitivity(Section):
    population: list[PositiveFloat] = []
    """True populations relative to the sources."""
    displacement: list[NonNegativeFloat] = []
    """True internal displacement relative to the records."""
    unreported: list[float] = []
    """Shares of children's deaths that surveys may have missed."""
    unreported_runs: int = Field(default=100, ge=1)
    """Simulated data sets per share."""
    unreported_exposure: float = Field(default=0.25, gt=0, le=1)
    """The share of the recall period that such a child was alive for."""
    inaccessible: Inaccessibility | None = None
    """Higher mortality in places that surveys could not reach."""
    killings: dict[str, str] = {}
    """Databases of killings to compare with, each with its column of monthly counts."""

    @model_validator(mode="after")
    def _shares(self) -> Self:
        if any(not 0 <= share < 1 for share in self.unreported):
            raise ValueError("unreported shares lie from 0 to below 1")
        return self


class Prepared(Section):
    households: str
    """One row per household, with the predictors already averaged over its recall period."""
    population: str
    """`population` and `under5` by area and month."""
    predictors: str
    """The predictors by area and month."""
    columns: dict[str, str] = {}
    """These tables' own names for our columns, such as `deaths: n_died`."""


class Corrections(Section):
    """Where we depart from the original programs. `--as-published` turns each one off."""

    person_time: bool = correction(True, published=False, title="Person-time of leavers and the dead")
    """People who left or died count for half of the recall period, rather than one and a half."""
    answers: bool = correction(True, published=False, title="Other ways of writing yes")
    """`Y`, `yes` and `oui` mark an event as `y` does, and so does `1` in a file that uses no letters."""
    injuries: bool = correction(True, published=False, title="Deaths of unrecorded cause")
    """A death without a recorded cause is not counted as an injury. This moves injury rates, not tolls."""
    place_names: bool = correction(True, published=False, title="Misspelt place names")
    """Place names match through aliases and whatever their case, so that their rows are kept."""
    cluster_join: bool = correction(True, published=False, title="Clusters listed twice")
    """A cluster listed twice in the table of areas counts once."""
    displaced_stocks: bool = correction(True, published=False, title="Displaced people no longer reported")
    """Displaced people absent from their host's assessment count as gone, and no cohort counts twice."""
    population_weights: bool = correction(True, published=False, title="Quality of population sources")
    """With displacement stocks, population sources are weighted by quality, as they are with flows."""
    score: bool = correction(True, published=False, title="Score and folds")
    """Models are compared by the textbook Dawid–Sebastiani score, on shuffled folds."""
    actual_population: bool = correction(True, published=False, title="Excess on the actual population")
    """Both death rates apply to the actual population, so that a change in numbers is not an excess."""
    joint_draws: bool = correction(True, published=False, title="Joint draws of the coefficients")
    """One draw of the coefficients serves all places, months and scenarios, rather than sorted draws."""
    survey_errors: bool = correction(True, published=False, title="Errors clustered by survey")
    """Errors of fixed effects are clustered by survey, the level at which the predictors vary."""
    few_surveys: bool = correction(True, published=False, title="Errors that allow for few surveys")
    """Errors of fixed effects come from leaving out each survey, as a fit understates its own misses."""
    all_imputations: bool = correction(True, published=False, title="All imputations")
    """Every imputed data set is used, rather than the first alone."""
    sparse_categories: bool = correction(True, published=False, title="Categories seen in one survey")
    """A category whose deaths all come from one survey joins its neighbour: its error cannot be measured."""
    survey_variation: bool = correction(True, published=False, title="Unexplained variation between surveys")
    """A mixed model's errors allow for surveys of one area differing more than chance explains."""
    reference_draws: bool = correction(True, published=False, title="Uncertainty of the reference rate")
    """The death rate of a reference period varies with each draw, rather than being held fixed."""


class Simulation(Section):
    seed: int = Field(default=1, ge=0)
    """The seed of the made-up data."""
    areas: int = Field(default=36, ge=8, le=2000)
    """The number of districts."""
    surveys: int = Field(default=120, ge=10, le=5000)
    """The number of surveys."""
    clusters: int = Field(default=30, ge=2, le=100)
    """Clusters per survey."""
    unexplained: NonNegativeFloat = 0.15
    """The spread of surveys' log death rates that no predictor explains."""


class SmallAreaSettings(CrisisSettings):
    workbooks: str | None = None
    """A folder of the LSHTM workbooks. They supply the settings below, which this file can then change."""
    areas: Areas
    """The places."""
    periods: Periods
    """The months."""
    surveys: Surveys | None = None
    """The household surveys."""
    population: Population | None = None
    """How many people lived where."""
    predictors: dict[str, Predictor] = {}
    """The sources of predictors, by name."""
    preparation: Preparation = Preparation()
    """How gaps in the predictors are judged and filled."""
    prepared: Prepared | None = None
    """Finished tables, in place of `surveys`, `population` and `predictors`."""
    variables: dict[str, Variable] = Field(min_length=1)
    """The candidates for the model, by name with all suffixes but the lag."""
    model: ModelSettings = ModelSettings()
    """How the model is chosen and fitted."""
    scenarios: dict[str, Scenario] = Field(min_length=1)
    """Worlds without the crisis. The headline uses `likely`, or else the first."""
    draws: int = Field(default=2000, ge=100, le=100_000)
    """Draws behind each interval, shared among the imputations."""
    sensitivity: Sensitivity = Sensitivity()
    """The biases to explore."""
    forecast: Forecast | None = None
    """Also forecast the months after the analysis."""
    remarks: list[str] = unlisted([])
    """Points that reviewers should weigh, for the audit page."""
    cross_check: bool = False
    """Add a page that re-estimates the toll from survey rates alone."""
    corrections: Corrections = Corrections()
    """Our departures from the original programs."""
    simulation: Simulation | None = None
    """Make up the data files, with a known true toll."""

    @model_validator(mode="after")
    def _one_entry(self) -> Self:
        both = self.prepared and (self.surveys or self.population or self.predictors)
        neither = not self.prepared and not (self.surveys and self.population)
        if both or neither:
            raise ValueError("give surveys, population and predictors, or else prepared tables")
        return self

    @property
    def headline_scenario(self) -> str:
        return "likely" if "likely" in self.scenarios else next(iter(self.scenarios))
