"""Reading the risk profiles of lines."""
