"""On real Ray: the answer does not depend on the workers, nor on losing one."""

import os
import signal

import pytest

import distprob as dp
from distprob.shards import actor_pool, pacing, pool
from distprob.shards.actor_pool import Actors
from distprob.shards.blocks import Purpose
from tests.noise.laplace import Laplace
from tests.problems import paper_five, random_problem

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def ray_up():
    before = dict(os.environ)
    with dp.ray_session(2):
        assert dict(os.environ) == before
        yield


def answer(problem, **options):
    return dp.estimate(problem, seed=3, **options).to_dict() | {"workers": None}


def test_the_result_is_identical_with_0_1_and_2_workers():
    problem = paper_five()
    assert answer(problem, workers=0) == answer(problem, workers=1) == answer(problem, workers=2)
    assert dp.estimate(problem, workers=2).workers == 2


@pytest.mark.parametrize(
    ("noise", "options"),
    [
        (dp.Uniform(1), {"epsilon": 1e-6}),
        (dp.Uniform(1), {"method": "cylinder", "tolerance": 0.01}),
        (dp.Uniform(None), {"method": "scenario", "tolerance": 0.01}),
        (dp.Uniform(3, norm=3), {"norm": 2}),
        (dp.Gaussian(1), {}),
        (dp.Adaptive(), {}),
        (Laplace(0.5), {"tolerance": 0.01}),
    ],
)
def test_every_kind_of_shard_is_identical_on_ray(noise, options):
    problem = random_problem(30, 2, noise=noise)
    assert answer(problem, workers=0, **options) == answer(problem, workers=2, **options)


def test_curves_sweeps_and_studies_are_identical_on_ray():
    problem = paper_five()
    for run in (
        lambda workers: dp.violation_curve(problem, points=6, seed=1, workers=workers),
        lambda workers: dp.sweep(
            problem, bound=[1, 5, 6], epsilon=[0.1, 0.2], seed=1, workers=workers
        ),
        lambda workers: dp.sweep(problem, seed=1, workers=workers),  # one point, which is sharded
        lambda workers: dp.study(12, seed=1, workers=workers).frame,
    ):
        assert run(0).equals(run(2))


def test_a_team_takes_one_call_from_the_driver_and_gives_the_same_result(monkeypatch):
    teams = set()
    send = Actors._send

    def record_and_send(self, team, *rest):
        teams.add(team)
        return send(self, team, *rest)

    monkeypatch.setattr(actor_pool, "_CALLED_DIRECTLY", 0)
    monkeypatch.setattr(Actors, "_send", record_and_send)
    assert answer(paper_five(), workers=2) == answer(paper_five(), workers=0)
    assert [len(team) for team in teams] == [2]


@pytest.mark.parametrize(
    ("stage", "directly", "victim"),
    [
        ("search", 2, 0),
        ("sampling", 2, 0),
        ("search", 0, 1),
        ("sampling", 0, 0),
        ("sampling", 0, 1),
    ],
)
def test_killing_an_actor_leaves_the_result_identical(monkeypatch, stage, directly, victim):
    monkeypatch.setattr(actor_pool, "_CALLED_DIRECTLY", directly)
    problem = paper_five()
    killed = []
    calls = []
    expected = answer(problem, workers=0, samples=20_000_000)
    ask = Actors.ask
    stream = Actors.stream

    def strike(pool, when):
        calls.append(when)
        if when == stage and calls.count(stage) == 2:
            killed.append(list(pool.places.values())[victim].process_id)
            os.kill(killed[0], signal.SIGKILL)

    def strike_and_ask(self, *args):
        strike(self, "search")
        return ask(self, *args)

    def stream_and_strike(self, *args, update):
        return stream(self, *args, update=lambda *_: strike(self, "sampling"))

    monkeypatch.setattr(Actors, "ask", strike_and_ask)
    monkeypatch.setattr(Actors, "stream", stream_and_strike)
    assert answer(problem, workers=2, samples=20_000_000) == expected
    assert killed


def test_long_work_moves_to_ray_by_itself(monkeypatch):
    monkeypatch.setattr(pool, "worth_workers", lambda *_: 2)
    result = dp.estimate(paper_five(), seed=3)
    assert result.workers == 2
    assert result.radius == dp.estimate(paper_five(), seed=3, workers=0).radius


def test_too_few_cpus_is_an_error_and_not_a_hang(monkeypatch):
    monkeypatch.setenv("DISTPROB_WAIT", "3")
    with pytest.raises(dp.ClusterError, match=r"of 5 workers.*has 2 CPUs.*patch version"):
        dp.estimate(paper_five(), workers=5)
    with pytest.raises(dp.ClusterError, match=r"of 5 workers.*has 2 CPUs"):
        dp.study(9, workers=5)


def test_the_callers_instance_is_left_running():
    import ray

    dp.estimate(paper_five(), workers=1, address="auto")
    assert ray.is_initialized()


def test_a_few_small_points_run_side_by_side_on_many_workers():
    assert dp.sweep(paper_five(), epsilon=[0.1, 0.2], workers=50)["radius"].null_count() == 0


def test_a_second_pass_does_not_start_again_from_one_block(monkeypatch):
    passes = []
    stream, send = Actors.stream, Actors._send

    def note_pass(self, method, blocks, *args, update):
        passes.append((len(blocks.numbers), []))
        return stream(self, method, blocks, *args, update=update)

    def note_batch(self, team, method, blocks, args):
        if blocks.purpose == Purpose.MEASURE:
            passes[-1][1].append(len(blocks.numbers))
        return send(self, team, method, blocks, args)

    monkeypatch.setattr(Actors, "stream", note_pass)
    monkeypatch.setattr(Actors, "_send", note_batch)
    monkeypatch.setattr(pacing, "_BATCH_SECONDS", 1000.0)  # so that no timing limits a batch
    answer(paper_five(), workers=2, tolerance=5e-4)
    _, batches = max(passes)
    assert batches[0] > 1
