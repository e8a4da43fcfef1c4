"""The joint decoder's two bounds, against integrals and against blocks sent symbol by symbol."""

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp, roots_genlaguerre
from scipy.stats import ks_2samp

from tddlib import Scenario, Scheme, evaluate
from tddlib.extensions.joint.bounds import Blocks, losses, send
from tddlib.extensions.joint.mixture import Decoded, Mixture, Pilot, States, Unknown
from tddlib.maths.arrays import mean_and_stderr
from tddlib.plumbing.streams import rayleigh

# A user who is served in 70% of blocks.
TWO = States(np.array([0, 0.8 + 0.6j]), np.array([1.0, 1.3]), np.array([0.3j, 1.2]))
CHANCES = np.array([0.3, 0.7])


def pick(states, which):
    return States(*(part[which] for part in states))


def bounds(mixture, true, symbols, rng, piloted=False):
    """Each block's bound from below and from above, in bits."""
    known = symbols * np.log2(1 + abs(true.gain) ** 2 / true.noise)
    return known - np.array(losses(mixture, true, send(true, symbols, rng.spawn(3)), piloted))


def rayleigh_states(rng, snr, count):
    return States(np.sqrt(snr) * rayleigh(rng, count), np.ones(count), np.zeros(count, complex))


def log_grid(low, high, count=1500):
    """Points, and the logarithms of their weights in an integral."""
    logs, step = np.linspace(np.log(low), np.log(high), count, retstep=True)
    return np.exp(logs), logs + np.log(step)


def rayleigh_information(snr, n):
    """h(x) − h(x | q) in bits. x is isotropic, and given q it is Gaussian."""
    gain, width = log_grid(1e-9, 40)
    power, chance = 1 + snr * gain, width - gain
    energy, shell = log_grid(1e-4, 80 * n * (1 + snr))
    density = logsumexp(chance - n * np.log(power) - energy[:, None] / power, axis=1)
    sphere = shell + (n - 1) * np.log(energy) - gammaln(n)
    alone = -np.exp(sphere + density) @ density
    given = n + np.exp(sphere - energy) @ np.log1p(snr * energy)
    return (alone - given) / np.log(2)


def two_state_information(n, piloted):
    """I(q; x, y) = I(q; x | s) + I(s; x, y) − I(s; x, y | q), for the state s and the pilot y.

    Both of the last are means of the log-likelihood ratio of the two states, by quadrature.
    """
    g2, (v0, v1) = abs(TWO.gain[1]) ** 2, TWO.noise
    distance = abs(TWO.pilot[1] - TWO.pilot[0]) ** 2 * piloted
    normal, normal_weights = np.polynomial.hermite_e.hermegauss(24)
    normal = normal, normal_weights / normal_weights.sum()

    def gamma(shape):
        points, weights = roots_genlaguerre(24, shape - 1)
        return points, weights / weights.sum()

    def doubt(state, rules, ratio):
        """The mean of −log2 P(state | all that is seen), where `ratio` favours state 1."""
        points, weights = zip(*rules, normal, strict=True)
        *rest, z = np.ix_(*points)
        sign = 2 * state - 1
        odds = sign * (ratio(*rest) + np.log(CHANCES[1] / CHANCES[0]))
        found = np.logaddexp(0, -odds - distance - np.sqrt(2 * distance) * z)
        for weight in reversed(weights):
            found = found @ weight
        return found / np.log(2)

    def of_state(state):
        gain, noise = abs(TWO.gain[state]), TWO.noise[state]

        def alone(unit):
            energy = (gain**2 + noise) * unit
            return n * np.log(v0 / (v1 + g2)) + energy * (1 / v0 - 1 / (v1 + g2))

        def given(sent, along, rest):  # one real dimension of x lies along g q
            seen = gain * np.sqrt(sent) + np.sqrt(noise / 2) * along
            miss = (seen - np.sqrt(g2 * sent)) ** 2
            return n * np.log(v0 / v1) + (seen**2 + noise * rest) / v0 - (miss + noise * rest) / v1

        hidden = doubt(state, [gamma(n)], alone)
        left = doubt(state, [gamma(n), normal, gamma(n - 0.5)], given)
        return n * np.log2(1 + gain**2 / noise) - hidden + left

    return CHANCES @ [of_state(0), of_state(1)]


@pytest.mark.parametrize(("snr", "symbols", "value"), [(10, 21, 55.413), (100, 5, 22.007)])
def test_one_rayleigh_user_meets_the_quadrature(snr, symbols, value):
    exact = rayleigh_information(snr, symbols)
    assert exact == pytest.approx(value, abs=0.002)
    rng = np.random.default_rng(0)
    mixture, true = Mixture.of(rayleigh_states(rng, snr, 3000)), rayleigh_states(rng, snr, 4000)
    # Theorem 5's term is integrated too, so that only the loss is simulated.
    gain, width = log_grid(1e-9, 40)
    known = symbols * np.exp(width - gain) @ np.log2(1 + snr * gain)
    at_most, at_least = losses(mixture, true, send(true, symbols, rng.spawn(3)), False)
    error = 3 * mean_and_stderr(at_most)[1]
    assert known - at_most.mean() - error < exact < known - at_least.mean() + error
    assert (at_most - at_least).mean() < 0.05 * exact


def test_evaluate_meets_the_quadrature():
    def deaf(h_hat, scenario):
        return np.ones_like(h_hat).mT

    frame = {"antennas": 1, "users": 1, "coherence": 23, "training": 1}
    one = Scenario(forward_snr_db=10, reverse_snr_db=0, **frame)
    r = evaluate(one, Scheme(deaf, decoder="joint"), draws=4000)
    exact = rayleigh_information(10, 21) / 23
    assert r.net_rate == pytest.approx(exact, abs=3 * r.stderr)
    assert r.upper_rate == pytest.approx(exact, abs=3 * r.upper_stderr)


@pytest.mark.parametrize("piloted", [False, True])
@pytest.mark.parametrize("symbols", [1, 4])
def test_two_states_meet_the_exact_sum(symbols, piloted):
    rng = np.random.default_rng(1)
    mixture = Mixture.of(pick(TWO, np.repeat([0, 1], [60, 140])))
    true = pick(TWO, np.repeat([0, 1], [12_000, 28_000]))
    at_most, _ = losses(mixture, true, send(true, symbols, rng.spawn(3)), piloted)
    known = symbols * CHANCES @ np.log2(1 + abs(TWO.gain) ** 2 / TWO.noise)
    loss, stderr = mean_and_stderr(at_most)
    assert known - loss == pytest.approx(two_state_information(symbols, piloted), abs=3.5 * stderr)
    assert loss > 10 * stderr


@pytest.mark.parametrize("piloted", [False, True])
@pytest.mark.parametrize("count", [1, 4])
def test_few_states_leave_the_truth_between_the_bounds(count, piloted):
    rng, found = np.random.default_rng(2), []
    for _ in range(150):
        drawn, true = (pick(TWO, rng.choice(2, size, p=CHANCES)) for size in (count, 200))
        found.append(bounds(Mixture.of(drawn), true, 4, rng, piloted).mean(axis=1))
    (below, low_error), (above, high_error) = map(mean_and_stderr, np.transpose(found))
    assert below + 2 * low_error < two_state_information(4, piloted) < above - 2 * high_error


@pytest.mark.parametrize("symbols", [1, 2, 21])
def test_the_sums_have_the_law_of_real_blocks(symbols):
    rng, true = np.random.default_rng(3), pick(TWO, np.ones(5000, int))
    q, w = rayleigh(rng, 2, 5000, symbols)
    x = true.gain[:, None] * q + np.sqrt(true.noise[:, None]) * w
    sums = (abs(x) ** 2).sum(1), (x * q.conj()).sum(1), (abs(q) ** 2).sum(1)
    slow = Blocks(symbols, *sums, true.pilot + rayleigh(rng, 5000))

    def features(b):
        miss = b.received - 2 * (b.match * true.gain.conj()).real + abs(true.gain) ** 2 * b.sent
        return (
            b.received,
            b.match.real,
            b.match.imag,
            b.sent,
            miss,
            abs(b.pilot),
            b.match.real / b.sent,
        )

    fast = send(true, symbols, rng.spawn(3))
    for ours, theirs in zip(features(fast), features(slow), strict=True):
        assert ks_2samp(ours, theirs).pvalue > 1e-3


@pytest.mark.parametrize("symbols", [1, 21, 10**6])
@pytest.mark.parametrize("snr", [1e-8, 10, 1e8])
def test_the_quick_log_sum_is_scipys(snr, symbols):
    rng = np.random.default_rng(4)
    gain, noise = np.sqrt(snr) * rayleigh(rng, 300), 1 + rng.exponential(size=300)
    drawn = States(gain, noise, gain + rayleigh(rng, 300))
    mixture, b = Mixture.of(drawn), send(pick(drawn, slice(40)), symbols, rng.spawn(3))
    g, v, p = (part[:, None] for part in mixture.states)
    spread, weights = mixture.pilot_noise[:, None], mixture.log_weights[:, None]
    pilot = -np.log(spread) - abs(b.pilot - p) ** 2 / spread
    miss = b.received - abs(b.match) ** 2 / b.sent + b.sent * abs(g - b.match / b.sent) ** 2
    power = v + abs(g) ** 2
    for evidence, logs in [
        (Decoded(symbols, b.received, b.match, b.sent), -symbols * np.log(v) - miss / v),
        (Unknown(symbols, b.received), -symbols * np.log(power) - b.received / power),
    ]:
        slow = logsumexp(weights + logs + pilot, axis=0)
        fast = mixture.log_density(evidence, Pilot(b.pilot))
        assert fast == pytest.approx(slow, abs=2e-6 * symbols, rel=0)
