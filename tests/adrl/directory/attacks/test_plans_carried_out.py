"""A plan that is applied to the collected records gives the success rate that it promised."""

import pytest

import adrl
from tests.helpers.collected_records import carry_out, read_documents
from tests.helpers.directory_samples import rate
from tests.helpers.forest_samples import load_documents
from tests.helpers.random_forests import RandomForest
from tests.helpers.reference import SHARED, needs_shared

COLLECTIONS = [
    *sorted(SHARED.glob("collections/v[0-9]-*")),
    *sorted(SHARED.glob("collections/bloodhound-analysed/*.zip")),
]


def promised_and_real(folder, documents, budgets):
    """For each budget, the plan, the rate that it promises, and the rate after it is applied."""
    scenario = load_documents(folder, documents)
    for budget in budgets:
        defense = adrl.solve(adrl.load(scenario.instance, budget))
        plan = [scenario.revocation(edge.index) for edge in defense.blocked]
        after = load_documents(
            folder, carry_out(documents, plan), entries=scenario.instance.entries
        )
        yield plan, defense.success_rate, rate(after.instance)


@needs_shared
@pytest.mark.parametrize("path", COLLECTIONS, ids=lambda path: path.name)
def test_a_collection_gets_the_promised_rate(tmp_path, path):
    for plan, promised, real in promised_and_real(tmp_path, read_documents(path), (3, 20, 100)):
        assert real == pytest.approx(promised), plan


@pytest.mark.parametrize("seed", range(40))
def test_a_random_forest_is_left_no_more_open_than_promised(tmp_path, seed):
    documents = RandomForest(seed).documents()
    for plan, promised, real in promised_and_real(tmp_path, documents, (1, 2, 4, 30)):
        assert real <= promised + 1e-9, plan
