"""The quotes side by side: the best programme with each, and the most that it is worth."""
