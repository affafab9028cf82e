"""Years that are sampled: their random numbers, copulas, and the law of such years."""
