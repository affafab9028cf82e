"""A loss under many models at once, on a lattice whose leading axes are the rows."""
