method: registration
title: "Mexico's drug war, 2008–2012"
data:
  deaths: source:mexico/Data/Deaths_Counts-1990-2017.RData
  population: source:mexico/Data/New_CONAPO_Data.RData
tabulation:
  region_column: state
  name_column: state.name
  sexes: {"1": male, "2": female}
  violent_columns: ["12"]
  violent_label: homicide
  years: [2000, 2012]
  age_groups: [0, 15, 40, 65]
  regions: 6
onset: 2008
artificial_collapse:
  kept:
    homicide: [0.8, 0.8]
    other: [0.7, 0.4]
