from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distprob.sampling.compiled import rows_of, singles
from distprob.shards import pacing
from distprob.shards.blocks import Blocks, Purpose
from distprob.shards.shard import Shard, total
from distprob.solving.analysis import Analysis
from tests.problems import random_problem

BLOCKS = Blocks(1, Purpose.SEARCH, range(5), 8)
norms = st.sampled_from([1.0, 2.0, 3.5, np.inf])


@cache
def source(norm):
    projection = Analysis(random_problem(30, 3)).quantity(norm, "none").projection(clamp=False)
    return projection, np.vstack(
        [rows_of(projection.draw(seed, BLOCKS.draws)) for seed in BLOCKS.seeds()]
    )


@given(norms, st.integers(0, 1000), st.integers(1, 4))
def test_counts_are_those_of_brute_force_however_blocks_are_split(norm, seed, cut):
    projection, z = source(norm)
    rng = np.random.default_rng(seed)
    anchor = rng.normal(0, 0.2, 3)
    centers = rng.normal(0, 0.3, (9, 3))
    radii = rng.uniform(0, 4, 9)
    (whole,) = Shard(projection).outside(BLOCKS, anchor, centers, radii)
    parts = [
        Shard(projection).outside(part, anchor, centers, radii)
        for part in (BLOCKS[:cut], BLOCKS[cut:])
    ]
    assert np.array_equal(total(*parts)[0], whole)
    expected = (np.linalg.norm(z - centers[:, None], norm, axis=2) > radii[:, None]).sum(axis=1)
    assert np.abs(whole - expected).max() <= 1  # float32 may move one sample across the surface


@given(norms, st.lists(st.floats(0, 5, width=32), min_size=1, max_size=20, unique=True))
def test_histograms_are_numpys_on_uneven_edges(norm, edges):
    projection, z = source(norm)
    edges = singles(sorted(edges))
    counts, _ = Shard(projection).histogram(BLOCKS, np.zeros((1, 3)), edges, np.ones(3))
    expected, _ = np.histogram(np.linalg.norm(z, norm, axis=1), [*edges, np.inf])
    assert np.abs(counts[0].sum(axis=1) - expected).max() <= 1


def test_ray_is_chosen_only_for_long_work(monkeypatch):
    monkeypatch.setattr(pacing, "allowed", lambda: 8)
    assert (pacing.worth_workers(2), pacing.worth_workers(120)) == (0, 8)
    assert pacing.worth_workers(120, threads=8) == 0  # threads already have those cores
    monkeypatch.setattr(pacing, "allowed", lambda: 1)
    assert pacing.worth_workers(1e6) == 0
