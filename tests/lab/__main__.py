"""Carry out adrl's plans on a real directory. See docs/lab.md."""

import argparse
import os
import shutil
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from tests.lab import controller
from tests.lab.verdict import faults

_PROGRAMS = ("samba", "samba-tool", "ip", "unshare")
_FOLDERS = ("/usr/share/samba/setup/ad-schema",)
_INSTALL = """\
The lab needs Samba. On Debian, these commands install it and start none of its services:
  systemctl mask smbd nmbd winbind samba-ad-dc
  apt-get install --no-install-recommends samba-ad-dc samba-ad-provision iproute2"""


def main() -> int:
    parser = argparse.ArgumentParser(prog="make lab", description=__doc__)
    parser.add_argument("--python", required=True, help="a Python that can import adrl")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(20))
    parser.add_argument("--save", type=Path, help="a folder for each seed's collections and plans")
    options = parser.parse_args()
    _check_machine()
    controller.isolate()
    return _run(options.seeds, options.python, options.save or controller.SCRATCH)


def _check_machine() -> None:
    if os.geteuid() != 0:
        sys.exit("The lab needs root, to make its namespaces and to provision Samba.")
    found = [*map(shutil.which, _PROGRAMS), *map(os.path.isdir, _FOLDERS), find_spec("samba")]
    if not all(found):
        sys.exit(_INSTALL)
    if not find_spec("bloodhound"):
        sys.exit("The lab needs bloodhound-ce from PyPI. `make lab` installs it.")


def _run(seeds: list[int], python: str, folder: Path) -> int:
    # These import Samba and bloodhound.py, which are known to be there only now.
    from tests.lab.domain import Domain
    from tests.lab.trial import Planner, run_trial

    planner = Planner(python)
    controller.provision()
    Domain().add_key_credentials_to_schema()
    controller.save()

    failed, rights, hows = [], Counter[str](), Counter[str]()
    print("seed  budget  revocations  exposure  promised  measured")
    for seed in seeds:
        files = folder / f"seed-{seed}"
        files.mkdir(parents=True, exist_ok=True)
        outcome = run_trial(seed, planner, files)
        plan, found = outcome.plan, list(faults(outcome))
        rights.update(revocation["right"] for revocation in plan["revocations"])
        hows.update(revocation["how"] for revocation in plan["revocations"])
        row = (
            f"{seed:4}  {plan['budget']:6}  {len(plan['revocations']):11}  "
            f"{plan['exposure_before']:8.4f}  {plan['exposure']:8.4f}  "
            f"{outcome.after['exposure_before']:8.4f}  {'FAILED' if found else 'ok'}"
        )
        print(row, *found, sep="\n      ", flush=True)
        if found:
            failed.append(seed)
    planner.close()
    for counts in (rights, hows):
        print("Revoked:", ", ".join(f"{name} {count}" for name, count in counts.most_common()))
    print(f"{len(seeds) - len(failed)} of {len(seeds)} seeds passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
