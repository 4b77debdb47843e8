"""Declaration files: the registry as text, applied and exported."""
