method: registration
title: A simulated conflict
data: {counts: counts.csv}
onset: 11
mortality_covariates: [facility]
reporting_covariates: [facility]
model: {mislabelling: true}
simulation:
  seed: 1
  regions: 4
  months: 20
  age_groups: [0, 15, 45, 65]
  dropout: [block, age-selective, not-at-random]
