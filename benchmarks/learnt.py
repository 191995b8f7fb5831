"""Learnt noise against NumPyro's NUTS on the same posterior, and on a million rows."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS, init_to_value

import distprob as dp
from benchmarks.harness import PEAK, effective_size, in_new_process, medians, noisy, report, timed
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.shape import least_softness
from distprob.solving.analysis import Analysis
from distprob.support.arrays import Floats

TARGETS = {(200, 3): 10, (1000, 10): 5}
NOISES = ("gaussian", "uniform")
_DRAWS = 1000  # of NUTS in each run, after as many to warm up
_MEMORY = f"""
import psutil, distprob as dp
from benchmarks.harness import *
dp.estimate(dp.Problem(*noisy(30_000, 10, "%s")), workers=0)
before = psutil.Process().memory_info().rss
A, y = noisy(1_000_000, 10, "%s")
open('/proc/self/clear_refs', 'w').write('5')
dp.estimate(dp.Problem(A, y), seed=0, workers=0)
print(({PEAK} - before) / A.nbytes)
"""


def run() -> None:
    for (m, n), target in TARGETS.items():
        for noise in NOISES:
            _compare(dp.Problem(*noisy(m, n, noise)), noise, target)
    for noise in NOISES:
        A, y = noisy(1_000_000, 10, noise)
        theirs, ours = medians(
            lambda A=A, y=y: np.linalg.lstsq(A, y),
            lambda A=A, y=y: dp.estimate(dp.Problem(A, y), tolerance=0.01, seed=0, workers=0),
            repeats=2,
        )
        print(f" a million rows, {noise}: lstsq {theirs:.2f} s, estimate {ours:.2f} s")
        report("ratio", ours / theirs, most=50)
        report("peak memory over A", float(in_new_process(_MEMORY % (noise, noise))), most=4)


def _compare(problem: dp.Problem, noise: str, target: float) -> None:
    posterior, n = Analysis(problem).posterior, len(problem.parameters)
    posterior = posterior.walk  # NUTS samples the walk's density
    assert not posterior.mixture.coordinates.lags and not posterior.mixture.coordinates.slopes
    start = dict(zip(("size", "softness", "share", "nearness"), posterior.middle[n:], strict=True))
    init = init_to_value(values={"t": posterior.middle[:n], **start})
    kernel = NUTS(lambda: _model(posterior.mixture), dense_mass=True, init_strategy=init)
    chain = MCMC(kernel, num_warmup=_DRAWS, num_samples=_DRAWS, progress_bar=False)

    def draw(seed: int) -> Floats:
        chain.run(jax.random.key(seed))
        chain.post_warmup_state = chain.last_state
        return np.array(chain.get_samples()["t"])

    first, _ = timed(lambda: draw(0))
    # MCMC.run compiles anew at each call, so its rate is that of its own kernel, compiled once.
    step = jax.jit(
        lambda state: jax.lax.scan(
            lambda s, _: (s := kernel.sample(s, (), {}), s.z["t"]), state, length=4 * _DRAWS
        )[1]
    )
    step(chain.last_state).block_until_ready()
    seconds, t = timed(lambda: np.array(step(chain.last_state)))
    theirs = effective_size(t.reshape(4, _DRAWS, n)) / seconds
    seconds, x = timed(lambda: dp.sample(problem, 30_000, seed=0))
    ours = effective_size(x) / seconds
    (whole,) = medians(lambda: dp.estimate(problem, seed=0, workers=0), repeats=3)
    widths = (t @ posterior.frame.basis.T).std(axis=0) / x.std(axis=(0, 1))
    print(f" {problem.A.shape}, {noise}: NUTS's deviations are {widths.mean():.2f} of ours")
    print(f"  effective samples a second: NUTS {theirs:.3g}, distprob {ours:.3g}")
    report("ratio", ours / theirs, least=target)
    print(f"  NUTS's first answer {first:.1f} s, estimate {whole:.2f} s")
    report("ratio", first / whole, least=10)


def _model(mixture: Mixture) -> None:
    """noise/learning/likelihood.py's density, written for JAX."""
    m, n = mixture.design.shape

    def within(name: str, low: float, high: float) -> jax.Array:
        return numpyro.sample(name, distributions.Uniform(low, high))

    t = numpyro.sample("t", distributions.Normal(0, 100).expand([n]))
    size, softness = within("size", 0.2, 10), within("softness", least_softness(m), 0.944)
    rooted, nearness = within("share", 0, 0.5**0.25), within("nearness", 0.04, 1)
    share, ratio = rooted**4, 3 / softness**2 - 3
    w = size**2 * math.sqrt(3) / jnp.hypot(ratio, math.pi)
    a, scale = jnp.abs(mixture.residual - mixture.design @ t), 2 * size**2 / nearness**4
    core = (jax.nn.sigmoid(ratio - a / w) - jax.nn.sigmoid(-ratio - a / w)) / (2 * ratio * w)
    rows = (1 - share) * core + share * scale / (math.pi * (scale**2 + a**2))
    prior = softness**0.4 / (1 - softness**2) / size * rooted * nearness * (1 - share) ** 9
    numpyro.factor("density", mixture.core.power * jnp.log(rows).sum() + jnp.log(prior))
