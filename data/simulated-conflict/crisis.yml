method: registration
title: A simulated conflict
context: >-
  A made-up war begins. Violent deaths rise, health facilities close, and registration fails, most of all for
  older people. Whole monthly reports go missing, and a few deaths are filed under the wrong cause. Because the
  deaths are simulated, each estimate can be set beside the truth.
data: {counts: counts.csv, boundaries: regions.geojson}
onset: 11
time_unit: month
mortality_covariates: [facility]
reporting_covariates: [facility]
model: {mislabelling: true}
simulation:
  seed: 1
  regions: 4
  months: 20
  age_groups: [0, 15, 45, 65]
  dropout: [block, age-selective, not-at-random]
