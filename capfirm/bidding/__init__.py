"""Searches for the best wear cost, battery and price. They propose cases; others solve them."""
