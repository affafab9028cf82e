"""What else could be bought, and what the limits and the steps cost."""
