"""One seed: plant rights, collect, plan, make the changes, and collect again."""

import json
import random
import subprocess
import sys
from pathlib import Path
from typing import Any

from tests.lab import administrator, controller
from tests.lab.collector import collect
from tests.lab.domain import Domain
from tests.lab.planting import plant
from tests.lab.verdict import Outcome

_ENOUGH_TO_CLOSE_ALL = 200


class Planner:
    """`adrl plan`, in another Python than the lab's."""

    def __init__(self, python: str) -> None:
        self._process = subprocess.Popen(
            [python, "-P", Path(__file__).with_name("planner.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def plan(self, collection: Path, report: Path, *options: object) -> dict[str, Any]:
        arguments = ["plan", collection, "--report", report, *options]
        print(json.dumps(list(map(str, arguments))), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if failure := json.loads(answer) if answer else "its process ended.":
            sys.exit(f"adrl plan failed on {collection}: {failure}")
        return json.loads(report.read_text())

    def close(self) -> None:
        self._process.communicate()


def run_trial(seed: int, planner: Planner, folder: Path) -> Outcome:
    """Odd seeds get a small budget. Every other pair of seeds has AdminSDHolder copied."""
    rng = random.Random(seed)
    budget = rng.randint(2, 8) if seed % 2 else _ENOUGH_TO_CLOSE_ALL
    copies_admin_sd_holder = seed % 4 >= 2
    controller.restore()
    domain = Domain()
    plant(domain, seed)

    def collect_and_plan(stage: str, *options: object) -> dict[str, Any]:
        if copies_admin_sd_holder:
            domain.protect_administrators()
        with controller.serving():
            collect(folder / f"{stage}.zip")
        return planner.plan(folder / f"{stage}.zip", folder / f"{stage}.json", *options)

    plan = collect_and_plan("before", "--budget", budget)
    revocations = plan["revocations"]
    since = ("--budget", budget, "--since", folder / "before.json")
    not_found = [each for each in revocations if not administrator.changes(domain, each)]

    put_off = rng.sample(revocations, (len(revocations) + 2) // 3)
    _follow(domain, [each for each in revocations if each not in put_off])
    # One change can settle two steps, so the directory says which are still to do.
    undone = [each for each in put_off if administrator.changes(domain, each)]
    halfway = collect_and_plan("halfway", *since)

    _follow(domain, put_off)
    after = collect_and_plan("after", *since)
    return Outcome(plan, not_found, undone, halfway, after)


def _follow(domain: Domain, revocations: list[administrator.Revocation]) -> None:
    for revocation in revocations:
        for change in administrator.changes(domain, revocation):
            change()
