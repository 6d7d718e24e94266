"""The records of the derived attacks, and what the rest of adrl takes from them."""

import pytest
import yaml

from adrl.directory.attacks import ATTACKS
from adrl.directory.policy.built_in import BUILT_IN
from adrl.directory.policy.settings import read_directory_policy
from adrl.directory.remedies.instructions import MEANINGS
from tests.helpers.reference import ROOT


@pytest.mark.parametrize("attack", ATTACKS, ids=lambda attack: attack.kind)
def test_the_record_alone_gives_an_attacks_defaults_and_wording(attack):
    policy = read_directory_policy("default")
    assert policy.failure_rates[attack.kind] == attack.failure_rate
    assert (attack.kind not in policy.unrevocable_kinds) == attack.revocable
    assert MEANINGS[attack.kind] == attack.meaning
    template = yaml.safe_load(BUILT_IN["default"].read_text(encoding="utf-8"))
    assert attack.kind not in [*template["failure_rates"], *template["unrevocable_kinds"]]


def test_the_released_kinds_keep_their_order():
    """The order of the kinds is the order of an instance's edges, which breaks ties."""
    stored = yaml.safe_load((ROOT / "tests/released/v1/policy.yaml").read_text(encoding="utf-8"))
    released = list(stored["failure_rates"])
    assert [
        kind for kind in read_directory_policy("default").failure_rates if kind in released
    ] == released
