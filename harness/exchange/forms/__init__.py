"""One small reader for each tool's form. Each gives a `Layout`, or None if the file is not its."""
