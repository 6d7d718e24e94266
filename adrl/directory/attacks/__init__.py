"""The attacks that adrl derives from several rights or settings together.

To add one, write a `DerivedAttack` record in this folder and list it in `ATTACKS`. The default
policy, the game and the plan's instructions all take what they need from that list.
"""

from adrl.directory.attacks.dcsync import DCSYNC
from adrl.directory.attacks.esc1 import ESC1
from adrl.directory.attacks.golden_cert import GOLDEN_CERT
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.sync_laps_password import SYNC_LAPS_PASSWORD

ATTACKS: tuple[DerivedAttack, ...] = (DCSYNC, SYNC_LAPS_PASSWORD, GOLDEN_CERT, ESC1)
