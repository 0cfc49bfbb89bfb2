"""The steps of `solve`: the job, its folder, running it, and verifying it."""
