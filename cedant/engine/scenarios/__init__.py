"""The table of sampled years, and its settlement."""
