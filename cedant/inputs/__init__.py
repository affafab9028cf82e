"""Users' files to one clean claims table, with an account of every row."""

from cedant.inputs.history import LineHistory
from cedant.inputs.intake import ingest
from cedant.inputs.ledger import Ledger
from cedant.inputs.number_tables import NumberTable, read_table
from cedant.inputs.sources.table_files import input_files

__all__ = ["Ledger", "LineHistory", "NumberTable", "ingest", "input_files", "read_table"]
