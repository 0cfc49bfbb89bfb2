"""Other libraries' algorithms behind our interface. Each library is imported when a run starts."""
