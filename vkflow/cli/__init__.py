"""The `vkflow` command: arguments, tables, progress and exit codes."""
