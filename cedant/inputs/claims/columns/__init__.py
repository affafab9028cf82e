"""The columns of a listing: which make the amount, and what each of the others holds."""
