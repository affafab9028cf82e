"""Users' files to one clean claims table, with an account of every row."""

from cedant.claims.files import input_files
from cedant.claims.history import LineHistory
from cedant.claims.intake import ingest
from cedant.claims.ledger import Ledger
from cedant.claims.other import NumberTable, read_table

__all__ = ["Ledger", "LineHistory", "NumberTable", "ingest", "input_files", "read_table"]
