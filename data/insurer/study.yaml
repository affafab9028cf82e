# A simulated insurer with four lines and ten years of claims.
# Run it with: cedant run study.yaml
name: Simulated insurer
currency: EUR
year: 2026                  # the treaty year

claims:
  file: claims.csv          # the amount, date and line columns are recognised
  inflation: 3%             # brings past amounts to 2026
  exposure:                 # the book has grown by 2% a year, and is planned to go on so
    {2016: 100, 2017: 102, 2018: 104, 2019: 106.1, 2020: 108.2, 2021: 110.4,
     2022: 112.6, 2023: 114.9, 2024: 117.2, 2025: 119.5, 2026: 121.9, 2027: 124.3,
     2028: 126.8, 2029: 129.4, 2030: 131.9, 2031: 134.6, 2032: 137.3, 2033: 140}

# The question: which programme has the highest expected result, while a year that loses
# more than 5 million stays as rare as 1 in 200? `predictive` counts the error of the fits.
appetite:
  - {capital: 5m, probability: 0.5%, basis: predictive}

uncertainty:
  resamples: 200            # models that the claims leave plausible; each gets its best programme

# Claim counts and sizes are fitted, and their families chosen, unless a line states them.
defaults:
  premium: {loading: 15%, expense_ratio: 25%}   # the loading is on the expected loss

reinsurers:                 # invented names
  Alder Re: {rating: AA-}
  Birch Re: {rating: A}
  Cedar Re: {rating: BBB+, recovery_rate: 40%}

lines:
  motor:
    cover: {limit: 5m}      # the largest policy
    payment_pattern: [30%, 30%, 20%, 10%, 10%]
    treaties:
      - type: excess_of_loss
        index_clause: {inflation: 3%, franchise: 5%}
        quotes:             # the best offer is bought, or none
          - {name: Alder, layer: 4.75m xs 250k, premium: 540k, panel: {Alder Re: 100%}}
          - {name: Birch, layer: 4.5m xs 500k, premium: 320k, panel: {Birch Re: 100%}}

  property:
    cover: {limit: 20m}
    treaties:
      - type: excess_of_loss
        panel: {Alder Re: 50%, Birch Re: 30%, Cedar Re: 20%}    # who signs each layer
        layers:             # a tower: every layer sees the same claim
          - retention: {optimize: {min: 250k, step: round}}
            top: 3m
            loading: 25%    # on the expected recovery
          - {retention: 3m, limit: 5m, reinstatements: [100%, 100%], loading: 35%}
          - {retention: 8m, limit: 12m, reinstatements: [100%], loading: 60%}

  liability:
    cover: {limit: 10m}
    treaties:               # in inuring order: each sees what the one before it leaves
      - type: excess_of_loss
        retention: {optimize: {step: round}}
        loading: 35%
        panel: {Alder Re: 40%, Birch Re: 60%}
      - type: quota_share
        retained: {optimize: {min: 50%, step: round}}
        commission: 25%
        panel: {Birch Re: 50%, Cedar Re: 50%}

  marine:
    cover: {limit: 5m}
    treaties:
      - type: quota_share
        retained: 60%
        panel: {Cedar Re: 100%}
        commission:         # a sliding scale
          - {loss_ratio: 50%, commission: 32%}
          - {loss_ratio: 80%, commission: 20%}

alternatives:               # shown beside the recommendation
  expiring:
    lines:
      motor:
        treaties:
          - {type: excess_of_loss, retention: 250k, limit: 4.75m, premium: 560k}
      property:
        treaties:
          - type: excess_of_loss
            layers:
              - {retention: 500k, limit: 2.5m, loading: 25%}
              - {retention: 3m, limit: 5m, reinstatements: [100%, 100%], loading: 35%}
      liability:
        treaties:
          - {type: quota_share, retained: 50%, commission: 25%}
      marine:
        treaties:
          - {type: quota_share, retained: 60%, commission: 25%}
