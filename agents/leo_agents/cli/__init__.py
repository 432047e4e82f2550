"""The `leo-gym` command."""
