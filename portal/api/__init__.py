"""The self-service REST API. Programs read its messages, so they are in English only."""
