"""Integrations: what may be registered, with their secrets and keys."""
