"""`recommend`: picks settings from a sweep, and checks them on fresh seeds."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from moeadiag.analysis.diagnostics.picks import pick_settings
from moeadiag.analysis.evidence import ProblemEvidence
from moeadiag.commands._options import Folder, Jobs, MovedStudy, Scheduler
from moeadiag.commands._verdict import print_verdict
from moeadiag.core.errors import InputError, check_integer
from moeadiag.core.files import write_whole
from moeadiag.core.progress import say
from moeadiag.results import recommendation, verification
from moeadiag.results.loading import Results
from moeadiag.results.recommended import RECOMMENDATION, shared_settings
from moeadiag.search.seeding import seed_for
from moeadiag.store.folder import Store
from moeadiag.store.manifest import Manifest
from moeadiag.store.sealed import digest_of
from moeadiag.study import Study, describe
from moeadiag.sweeps.driver import sweep
from moeadiag.sweeps.original import check_algorithm_unchanged, original_problem, original_study
from moeadiag.workers.verification.outcome import MismatchError

Picks = Mapping[str, Mapping[str, Any]]


def command(
    folder: Folder,
    seeds: Annotated[int, typer.Option(help="Fresh seeds for each side of the check.")] = 10,
    jobs: Jobs = None,
    study: MovedStudy = None,
    scheduler: Scheduler = None,
) -> None:
    results = recommend(folder, seeds=seeds, jobs=jobs, study=study, scheduler=scheduler)
    for label, problem in results.evidence.problems.items():
        if problem.confirmation:
            ratios = problem.confirmation.runs.groupby(["algorithm", "arm"], sort=False)
            print(f"{label}, mean hypervolume ratio on fresh seeds:")
            print(ratios["hypervolume_ratio"].mean().unstack().round(3).to_string())
            print(f"Study file: {folder / problem.confirmation.study_file}\n")
    print_verdict(results, results.report())


def recommend(
    folder: str | Path,
    *,
    seeds: int = 10,
    jobs: int | None = None,
    study: Study | str | Path | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> Results:
    """Pick each algorithm's settings, and run them and its defaults on `seeds` fresh seeds.

    What is then advised is written as recommendation/PROBLEM/recommended.toml.
    Call `report()` on the result to see the confirmed gain.
    """
    seeds, store = check_integer("seeds", seeds, 2), Store(folder)
    manifest = store.manifest()
    if manifest.race:
        raise InputError(
            f"{folder} holds a race, which confirms its own pick. For more seeds, run "
            "`moeadiag race` again with more --runs."
        )
    for alarm in verification.alarms(store, manifest):
        raise MismatchError(alarm)
    study = original_study(store, manifest, study)
    picked_any = False
    for label, evidence in Results(folder, jobs=jobs, quiet=quiet).evidence.problems.items():
        picks = _picks(study, evidence) if label in study.problems else {}
        if not picks:
            continue
        picked_any = True
        original_problem(study, manifest, label)
        for name in picks:
            check_algorithm_unchanged(study, manifest.problems[label].algorithms[name], name)
        home = store.problem_folder(RECOMMENDATION, label)
        trial = _trial_study(study, manifest, label, picks, seeds)
        identities = {name: manifest.problems[label].algorithms[name].identity for name in picks}
        runs = f"runs-{digest_of(picks, identities)[:8]}"
        if not quiet:
            say(f"{label}: confirming the picks for {', '.join(picks)} on {seeds} fresh seeds.")
        sweep(trial, home / runs, jobs=jobs, scheduler=scheduler, quiet=quiet)
        summary = {"settings": picks, "identities": identities, "runs": runs}
        write_whole(home / recommendation.PICKS_FILE, json.dumps(summary, indent=1))
    if not picked_any:
        raise InputError(
            f"{folder} has no finished parameter samples with feasible results to pick from. "
            "Sweep with samples and seeds above 0 first."
        )
    results = Results(folder, jobs=jobs)
    results._write_recommended(study)
    return results


def _picks(study: Study, evidence: ProblemEvidence) -> Picks:
    names = [name for name in evidence.algorithm_sets if name in study.algorithms]
    found = {name: pick_settings(evidence, name) for name in names}
    return {name: describe(settings) for name, settings in found.items() if settings}


def _trial_study(study: Study, manifest: Manifest, label: str, picks: Picks, seeds: int) -> Study:
    arms = {}
    for name, picked in picks.items():
        defaults = manifest.problems[label].algorithms[name].samples[0]
        for arm, settings in zip(recommendation.ARMS, (picked, defaults), strict=True):
            entry = {"use": study.algorithms[name].use, "parameters": dict(settings)}
            arms[recommendation.confirmation_label(name, arm)] = entry
    return Study(
        **shared_settings(study, manifest, label),
        algorithms=arms,
        snapshot_every=manifest.snapshot_every,
        default_seeds=seeds,
        seed=seed_for(manifest.seed, "confirmation") % 2**31,
        base_folder=str(study._folder),
    )
