"""What a claims listing means: which columns make the amount, and which rows make a claim."""
