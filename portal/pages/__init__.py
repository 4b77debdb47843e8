"""The views of the portal. They read, and leave every write to a service."""
