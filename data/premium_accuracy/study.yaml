# How closely do premiums follow claims, and what would better-known claims buy?
# classes.csv is simulated by simulate.py: premium = h × claims + noise, with a random slope h.
# Run it with: cedant run study.yaml
name: Premium accuracy
currency: EUR

premium_accuracy:
  file: classes.csv         # one row for each tariff class and year
  columns: {premium: written_premium, claims: incurred_claims}
  claims_variance_factors: [70%, 50%]   # what the claims' variance might shrink to
