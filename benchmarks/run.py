"""`make bench`: prints the table in docs/performance.md. Name parts to run only those."""

import importlib
import os
import sys

PARTS = (
    "searches",
    "models",
    "lake",
    "overheads",
    "newcomers",
    "filtering",
    "commands",
    "verification",
    "reports",
    "slow_models",
)
"""`scale`, `cluster`, `pipes` and `race` take longer, and run only when named."""
VERDICTS = {True: "met", False: "**missed**", None: ""}


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    print("| work | measured | target | |\n| --- | --- | --- | --- |")
    for part in sys.argv[1:] or PARTS:
        for row in importlib.import_module(part).rows():
            print(
                f"| {row.work} | {row.measured} | {row.target} | {VERDICTS[row.met]} |", flush=True
            )


if __name__ == "__main__":
    main()
