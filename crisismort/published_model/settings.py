"""The settings of a report on a published model."""

from crisismort.inputs.months import Span
from crisismort.inputs.settings import CrisisSettings, Section


class Data(Section):
    """The input files."""

    rate_ratios: str
    """One row per level of each term, as printed."""


class PublishedModelSettings(CrisisSettings):
    data: Data
    """The input files."""
    period: Span
    """The months of the crisis."""
    citation: str
    """Where the model was published."""
    examples: dict[str, dict[str, float | str]] = {}
    """Situations to work through: a level, or a change in units, for each term that is off its reference."""
    performance: dict[str, str] = {}
    """Each published measure of the model's accuracy, and its value."""
    assumptions: dict[str, str] = {}
    """What the study assumed of each variable had there been no crisis."""
    needs: dict[str, str] = {}
    """Each input that a rerun would need, and its use."""
    remarks: list[str] = []
    """What to know when reading the printed table."""
