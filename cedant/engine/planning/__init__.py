"""Which parts of a study are exact and which are sampled, and about how long it will take."""
