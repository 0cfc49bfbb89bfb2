"""From a study to its runs: the plan, its growth, and the driver that fills a folder."""
