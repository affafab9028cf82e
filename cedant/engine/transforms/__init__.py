"""The parts of a programme's year that are exact."""
