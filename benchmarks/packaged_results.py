"""Make the baselines' results that ship inside the package.

    python benchmarks/packaged_results.py run FOLDER [AGENT]... [any option of adrl bench]
    python benchmarks/packaged_results.py merge FOLDER...

`run` plays the newest suite, with every baseline of the track unless some are named, and then
merges. Run it again to resume. `merge` adds whatever has finished in any results folders, and lists
what a leaderboard of the newest suite still lacks.
"""

import subprocess
import sys
from pathlib import Path

import click

from adrl.generators.problems import VERSIONS
from adrl_agents.bench import packaged
from adrl_agents.bench.entrants import BASELINES
from adrl_agents.bench.jobs import Store
from adrl_envs import suite
from adrl_envs.suites.problems import allowed_steps

NEWEST, SEEDS = VERSIONS[-1], 3


@click.group(help=__doc__)
def main():
    pass


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("folder", type=Path)
@click.argument("arguments", nargs=-1)
@click.option("--track", type=click.Choice(list(BASELINES)), default="single")
def run(folder, arguments, track):
    everyone = [] if set(arguments) & set(BASELINES[track]) else BASELINES[track]
    setting = ["--track", track, "--suite-version", str(NEWEST), "--no-packaged", "--out", folder]
    command = [sys.executable, "-m", "adrl", "bench", *everyone, *setting, *arguments]
    status = subprocess.run(command).returncode
    merge_and_report([folder])
    sys.exit(status)


@main.command()
@click.argument("folders", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
def merge(folders):
    merge_and_report(folders)


def merge_and_report(folders):
    for folder in folders:
        print(f"{folder}:", *packaged.merge(Store(folder)) or ["No results."], sep="\n  ")
    for track, agents in BASELINES.items():
        steps = allowed_steps(NEWEST, track)
        for tier in dict.fromkeys(problem.tier for problem in suite(None, NEWEST, track)):
            problems = suite(tier, NEWEST, track)
            missing = [
                agent
                for agent in agents
                if not packaged.PackagedResults(track, agent).fitting(problems, steps, SEEDS)
            ]
            print(f"{track}, {tier}: lacks {', '.join(missing) or 'nothing'}.")


if __name__ == "__main__":
    main()
