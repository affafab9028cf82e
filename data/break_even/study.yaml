# How many policies does it take for their premiums to cover their claims 99 years in 100?
# The policy is the example of Prce and Crnjac's paper on parameter uncertainty.
# Run it with: cedant run study.yaml
name: Break-even size

break_even:
  probability: 99%
  premium: 80               # of one policy
  frequency: {family: poisson, mean: 0.4}
  severity: {family: gamma, shape: 1, scale: 100}
  expense: {min: 50, max: 100}      # of handling one claim, uniform; or one number

  ranges:                   # what is known only roughly; the worst combination of ends counts
    severity:
      shape: [0.95, 1.05]
      rate: [0.009, 0.011]  # 1/scale
    expense:
      max: [90, 110]
