"""The guards of every table: its rows, columns, units and currencies are all accounted for."""
