"""The report's sections. Each describes what it says, and leaves the drawing to others."""
