"""The reinsurers on the panels: what each is paid and would owe, and what its failure does."""
