"""The configuration: its schema, and reading and writing it as TOML."""
