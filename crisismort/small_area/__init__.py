"""Small-area estimation from household surveys (Checchi et al. 2022)."""
