"""True deaths behind a failing registration system: a Bayesian model of death rates and completeness."""
