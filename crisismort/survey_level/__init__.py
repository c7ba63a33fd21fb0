"""Excess deaths from the reported rates of surveys, after Checchi and Robinson (2013)."""
