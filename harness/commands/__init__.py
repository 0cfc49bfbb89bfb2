"""The verbs, a file each: its `command` and, where it has one, its Python function."""
