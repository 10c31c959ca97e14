"""Settings as small typed dataclasses, one for each table of the config file. Each checks itself."""
