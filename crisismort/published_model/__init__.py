"""A report on a model that others published, for a crisis whose data are not public."""
