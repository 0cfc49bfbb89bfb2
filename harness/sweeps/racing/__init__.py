"""The race: which runs to do next, from those done so far. See docs/optimising/race.md."""
