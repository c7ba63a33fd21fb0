"""Excess deaths of children under five, from the records of demographic surveillance."""
