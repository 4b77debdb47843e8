"""The site: settings, URLs, commands, pages and declarations."""
