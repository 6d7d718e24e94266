import itertools
import random

import numpy as np

import adrl
from adrl.reductions.contraction import contract, restrict
from adrl.reductions.preprocess import preprocess
from tests.reference import random_graph, same_rate, success_rate


def test_every_defence_scores_the_same_after_restricting_and_contracting():
    for seed in range(500):
        graph, rng = random_graph(seed), random.Random(seed)
        edges, network = list(graph.edges(keys=True)), preprocess(adrl.load(graph))
        worthy = network.origins[network.blockable].tolist()
        chosen = rng.sample(worthy, min(len(worthy), rng.randint(1, 4)))
        restricted = restrict(network, np.array(chosen, dtype=int))
        for form in (restricted, contract(restricted)):
            assert (np.diff(form.origins) >= 0).all()
            left = np.flatnonzero(form.blockable)
            assert set(form.origins[left]) <= set(chosen)
            for mask in itertools.product([False, True], repeat=len(left)):
                blocked = left[np.array(mask, dtype=bool)]
                rate = success_rate(graph, [edges[origin] for origin in form.origins[blocked]])
                assert np.exp(-form.distance(form.lengths_without(blocked))) == same_rate(rate)
