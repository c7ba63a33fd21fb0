# The model in this folder is made up. Replace it with the one that you want to explain.
method: published-model
title: A published model (made-up example data)
citation: the made-up study
period: {start: 2020-01, end: 2021-12}
data: {rate_ratios: rate_ratios.csv}  # a reference level has the ratio 1 and no limits
examples:
  Fighting, and ten kg less food: {Fighting: Some, Food that a wage buys: -10}
