"""The config: its one definition, in pydantic, and the checks that run before any work."""
