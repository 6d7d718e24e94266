"""Who holds each attack in random forests, against the attacks' definitions."""

import pytest

from tests.helpers.forest_samples import ATTACK_KINDS, load_documents, named_holdings
from tests.helpers.random_forests import Definitions, RandomForest

SEEDS = range(60)
KINDS = [kind for kind in ATTACK_KINDS if "ADCS" in kind or "Relay" in kind]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_holder_by_the_definitions_is_found(tmp_path, seed):
    forest = RandomForest(seed)
    scenario, held = load_documents(tmp_path, forest.documents()), Definitions(forest).held
    for kind in KINDS:
        assert named_holdings(forest, scenario, kind) >= held[kind], kind


def test_each_attack_is_open_in_some_forests_and_closed_in_others():
    forests = [Definitions(RandomForest(seed)).held for seed in SEEDS]
    for kind in KINDS:
        assert 3 <= sum(bool(held[kind]) for held in forests) <= len(forests) - 3, kind
