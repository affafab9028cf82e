"""What the parts of a table are: its header, the role of each column, its notes and totals."""
