"""The issuers, which turn what is registered into tokens."""
