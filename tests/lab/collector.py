"""bloodhound.py, unchanged but for how it logs on: Samba refuses its NTLM bind."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import bloodhound
import ldap3
from bloodhound.ad.authentication import ADAuthentication

from tests.lab import controller


def collect(archive: Path) -> None:
    with tempfile.TemporaryDirectory(dir=controller.SCRATCH) as folder:
        log = Path(folder, "log")
        # In a process of its own, so that no collection sees the caches of another.
        process = multiprocessing.get_context("fork").Process(target=_run, args=[log])
        process.start()
        process.join()
        if process.exitcode or "Traceback" in log.read_text():
            sys.exit(f"bloodhound.py failed:\n{log.read_text()}")
        with ZipFile(archive, "w", ZIP_DEFLATED) as zipped:
            for file in sorted(Path(folder).glob("*.json")):
                zipped.write(file, file.name)


def _run(log: Path) -> None:
    os.chdir(log.parent)
    sys.stdout = sys.stderr = log.open("w", buffering=1)
    ADAuthentication.getLDAPConnection = _simple_bind
    sys.argv = [
        *("bloodhound", "-c", "DCOnly", "-d", controller.REALM, "-ns", controller.ADDRESS),
        *("-u", "Administrator", "-p", controller.PASSWORD, "--auth-method", "ntlm"),
        *("--disable-pooling", "--dns-timeout", "30"),
    ]
    bloodhound.main()


def _simple_bind(_: ADAuthentication, gc: bool = False, **__: object) -> ldap3.Connection:
    server = ldap3.Server(controller.ADDRESS, 3268 if gc else 389, get_info=ldap3.ALL)
    user = f"Administrator@{controller.REALM}"
    return ldap3.Connection(server, user, controller.PASSWORD, auto_bind=True, auto_referrals=False)
