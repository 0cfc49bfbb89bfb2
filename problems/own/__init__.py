"""The ways to bring a model: a Python file, another library's problem, a program."""
