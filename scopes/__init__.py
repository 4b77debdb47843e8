"""Prefixes, scopes, access grants and delegations."""
