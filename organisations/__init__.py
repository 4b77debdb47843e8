"""Organisations, the people who act for them, and the history of what they did."""
