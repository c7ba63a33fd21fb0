"""The settings of a report on a published model."""

from crisismort.inputs.months import Span
from crisismort.inputs.settings import CrisisSettings, Section, unlisted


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
    examples: dict[str, dict[str, float | str]] = unlisted({})
    """Situations to work through: a level, or a change in units, for each term that is off its reference."""
    performance: dict[str, str] = unlisted({})
    """Each published measure of the model's accuracy, and its value."""
    assumptions: dict[str, str] = unlisted({})
    """What the study assumed of each variable had there been no crisis."""
    needs: dict[str, str] = unlisted({})
    """Each input that a rerun would need, and its use."""
    remarks: list[str] = unlisted([])
    """What to know when reading the printed table."""
