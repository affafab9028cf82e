"""Claims in several rows: as payments, which add up, or as valuations, which do not."""
