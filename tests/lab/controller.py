"""Samba as a domain controller, in namespaces that cut it off from the rest of the machine."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

REALM = "lab.example"
HOST = "dc"
ADDRESS = "192.0.2.1"  # Reserved for examples. Samba will not publish a loopback address.
PASSWORD = "Only-in-the-lab-1"
SCRATCH = Path("/run/lab")
LIVE = SCRATCH / "live"
CONFIG = LIVE / "etc/smb.conf"

_PRISTINE = SCRATCH / "pristine"
_PRIVATE_FOLDERS = ("/run", "/var/lib/samba", "/var/cache/samba", "/var/log/samba")
_SETTINGS = {
    "interfaces": ADDRESS,
    "bind interfaces only": "yes",
    "server services": "ldap, dns",
    "ldap server require strong auth": "no",
    "dsdb:schema update allowed": "yes",
    "vfs objects": "dfs_samba4 acl_xattr xattr_tdb",
}
_INSIDE = "ADRL_LAB_INSIDE"


def isolate() -> None:
    """Start this program again, with a network, mounts and processes of its own.

    However it then ends, the kernel ends its processes and drops its files.
    """
    if _INSIDE not in os.environ:
        os.environ[_INSIDE] = "yes"
        namespaces = ["--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
        os.execvp("unshare", ["unshare", *namespaces, *sys.orig_argv])
    if os.getpid() != 1:
        sys.exit(f"The lab is not in its own namespaces. Unset {_INSIDE}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Process 1 would ignore it.
    for folder in filter(os.path.isdir, _PRIVATE_FOLDERS):
        _run("mount", "-t", "tmpfs", "lab", folder)
    SCRATCH.mkdir()
    hosts = SCRATCH / "hosts"
    hosts.write_text(f"127.0.0.1 localhost\n{ADDRESS} {HOST}.{REALM} {HOST}\n")
    _run("mount", "--bind", hosts, "/etc/hosts")
    _run("ip", "link", "set", "lo", "up")
    _run("ip", "address", "add", f"{ADDRESS}/32", "dev", "lo")


def provision() -> None:
    _run(
        *("samba-tool", "domain", "provision", "-s", "/dev/null", f"--targetdir={LIVE}"),
        *("--server-role=dc", "--dns-backend=SAMBA_INTERNAL", "--domain=LAB", f"--realm={REALM}"),
        *(f"--host-name={HOST}", f"--host-ip={ADDRESS}", f"--adminpass={PASSWORD}"),
        "--domain-sid=S-1-5-21-1000-2000-3000",
        *(f"--option={name}={value}" for name, value in _SETTINGS.items()),
    )
    # Provisioning drops some settings, and copies the machine's name server as a forwarder.
    lines = [line for line in CONFIG.read_text().splitlines() if "dns forwarder" not in line]
    lines += ["[global]", *(f"{name} = {value}" for name, value in _SETTINGS.items())]
    CONFIG.write_text("\n".join(lines) + "\n")


def save() -> None:
    shutil.copytree(LIVE, _PRISTINE)


def restore() -> None:
    shutil.rmtree(LIVE)
    shutil.copytree(_PRISTINE, LIVE)


@contextmanager
def serving() -> Iterator[None]:
    """Change nothing meanwhile: Samba's bindings can crash when they notify a running server."""
    log = SCRATCH / "samba.log"
    command = ["samba", "-s", CONFIG, "--foreground", "--no-process-group", "--debug-stdout"]
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, "-M", "single"], stdin=subprocess.PIPE, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + 120
        while not all(map(_is_listening, (53, 389))):
            if server.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"Samba did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield
    finally:
        server.terminate()
        server.wait()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((ADDRESS, port)) == 0


def _run(*command: str | Path) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{command[0]} failed:\n{result.stdout}{result.stderr}")
