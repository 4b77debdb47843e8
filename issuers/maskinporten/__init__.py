"""Maskinporten: tokens for servers, by JWT bearer grant (RFC 7523)."""
