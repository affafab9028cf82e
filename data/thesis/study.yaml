# The worked example of J. Komelj's master's thesis (University of Ljubljana, 2004).
# claims.csv is its Table 11: one year's 500 claims on 10,000 policies, in thousand tolars,
# which the author simulated from a Pareto distribution.
name: Thesis example
currency: thousand SIT

claims:
  file: claims.csv
  years: 1                  # the file has no dates

appetite:                   # lose more than 250,000 in at most one year in a hundred
  - {capital: 250k, probability: 1%}

defaults:
  severity: {family: pareto}
  premium: {amount: 966_077}
  treaties:
    - {type: excess_of_loss, retention: optimize, loading: 25%}
