"""From a study to the manifest of everything that it will run."""
