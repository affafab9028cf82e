"""A programme's year under many models at once. No other package computes a net figure."""
