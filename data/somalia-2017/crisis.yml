method: small-area
title: Somalia, 2017–18 drought
context: >-
  Drought brought exceptional food insecurity to Somalia in 2017 and 2018, on top of three decades of armed
  conflict. The estimate is of deaths beyond those that the conflict would have caused in any case.
caveat: >-
  Most of the surveys sampled displaced people in a minority of districts, yet the model built on them is
  applied to everyone in the country. Nearly the same data and method have given tolls that differ twofold.
published:
  - label: Excess deaths, most likely scenario
    point: 44700
    citation: Warsame, Frison and Checchi 2023, doi:10.1371/journal.pgph.0001136
  - label: Excess deaths, pessimistic scenario
    point: 163800
    citation: Warsame, Frison and Checchi 2023, doi:10.1371/journal.pgph.0001136

# The authors' workbooks give the periods, sources, predictors, model and scenarios.
workbooks: source:lshtm-somalia
areas:
  aliases: aliases.csv
  boundaries: source:somalia-boundaries/data/Som_Admbnda_Adm2_UNDP.json
variables:
  admin0: {label: Zone}
  acled_event_rate: {label: "Conflict events per 100,000", effect: harmful}
  malaria_cases_rate: {label: "Malaria cases per 100,000", effect: harmful}
  measles_cases_rate: {label: "Measles cases per 100,000", effect: harmful}
  sam_admissions_rate: {label: "Malnutrition admissions per 100,000", effect: harmful}
scenarios:
  likely: {label: Most likely}
  worst: {label: Worst case without drought}
  best: {label: Best case without drought}
cross_check: true
