"""Clients and scopes as JSON, which the REST API and declaration files share."""
