"""The sections on what was fitted to each line, and on how well it fits."""
