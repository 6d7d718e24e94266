"""The attacks that adrl derives from several rights or settings together.

To add one, write a `DerivedAttack` record in this folder and list it in `ATTACKS`. The default
policy, the game, the coverage and the plan all take what they need from that list.
"""

from adrl.directory.attacks.admin_sd_holder import PROTECT_ADMIN_GROUPS
from adrl.directory.attacks.coercion import (
    COERCE_TO_ADCS,
    COERCE_TO_LDAP,
    COERCE_TO_LDAPS,
    COERCE_TO_SMB,
)
from adrl.directory.attacks.dcsync import DCSYNC
from adrl.directory.attacks.esc1 import ESC1
from adrl.directory.attacks.esc3 import ESC3
from adrl.directory.attacks.esc4 import ESC4
from adrl.directory.attacks.esc6 import ESC6A, ESC6B
from adrl.directory.attacks.esc13 import ESC13
from adrl.directory.attacks.fixes import Change
from adrl.directory.attacks.golden_cert import GOLDEN_CERT
from adrl.directory.attacks.machine_quota import ADD_COMPUTER
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.renaming import ESC9A, ESC9B, ESC10A, ESC10B
from adrl.directory.attacks.special_identities import CLAIM_SPECIAL_IDENTITY
from adrl.directory.attacks.sync_laps_password import SYNC_LAPS_PASSWORD
from adrl.directory.attacks.trust_keys import HAS_TRUST_KEYS

ATTACKS: tuple[DerivedAttack, ...] = (
    *(DCSYNC, SYNC_LAPS_PASSWORD, GOLDEN_CERT),
    *(ESC1, ESC3, ESC4, ESC6A, ESC6B, ESC9A, ESC9B, ESC10A, ESC10B, ESC13),
    *(COERCE_TO_ADCS, COERCE_TO_LDAP, COERCE_TO_LDAPS, COERCE_TO_SMB),
    *(CLAIM_SPECIAL_IDENTITY, HAS_TRUST_KEYS, PROTECT_ADMIN_GROUPS, ADD_COMPUTER),
)
DISTURBANCES = {
    right: fix.disturbance
    for attack in ATTACKS
    for right, fix in attack.fixes.items()
    if isinstance(fix, Change) and fix.disturbance is not None
}
"""How much it disturbs people to change each setting that an attack's record rates."""


def attacks_reading(*names: str) -> tuple[str, ...]:
    """The kinds of the attacks whose conditions read any of these rights or properties."""
    return tuple(attack.kind for attack in ATTACKS if set(names).intersection(attack.reads))
