"""Reading the event tables and year tables of catastrophe models."""
