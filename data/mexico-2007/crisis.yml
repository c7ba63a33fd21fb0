method: registration
title: "Mexico's worst-hit states, 2008–12: drug war"
context: >-
  Homicides in Mexico rose steeply from 2008, during the conflict among drug cartels and with the state.
  This report covers only the states where the homicide rate rose most. Registration is not known to have
  collapsed there, so the report is chiefly a test of the model on real deaths: once as recorded, and once
  after records were deleted on purpose.
caveat: >-
  This is a test of a method in the worst-hit states, not a toll to quote. The model starts from generic
  assumptions about a failing registration system, not from knowledge of Mexico's, and it reads part of the rise in
  recorded deaths as better registration. The excess in recorded homicides needs no model and is the firmer figure.
data:
  deaths: source:mexico/Data/Deaths_Counts-1990-2017.RData
  population: source:mexico/Data/New_CONAPO_Data.RData
tabulation:
  region_column: state
  name_column: state.name
  sexes: {"1": male, "2": female}
  violent_columns: ["12"]  # the source's column of homicides
  violent_label: homicide
  years: [2000, 2012]
  age_groups: [0, 15, 40, 65]
  regions: 6
onset: 2008
# An experiment with its own page. It does not affect the headline.
artificial_collapse:
  kept:
    homicide: [0.8, 0.8]
    other: [0.7, 0.4]
