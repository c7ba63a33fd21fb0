"""From crises to a book: plan the reports, execute their notebooks, then write the site and the PDFs."""


class BuildError(Exception):
    """A notebook or a page failed, for a reason other than bad input."""
