"""The problem interface, the built-in systems and the uncertainty toolkit."""
