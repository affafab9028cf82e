"""The exact net year under treaties that tie a year's losses together, without any sampling.

`yearly_terms.py` applies one more treaty and picks the method. For a layer with yearly terms,
`pooled_counts.py` makes one compound sum of the losses that it sees, and `large_claims.py` splits
the year by the number of large claims; `large_claim_rows.py` does the same on arrays, for many
resamples and shocks at once, with the counts from `class_counts.py`. `joining.py` joins lines that
are hit by the same events.
"""
