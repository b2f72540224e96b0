import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.scan_signals import smooth, twins, white
from ordstream.operators import Histogram, Measures, OrdinalEncoder, SettingsError, Transcript
from ordstream.operators.scan.chance import peak_p, threshold
from ordstream.operators.scan.lag_map import lag_map
from ordstream.operators.scan.record import Record, most_samples
from ordstream.operators.scan.search import Verdict, search
from ordstream.operators.scan.time_scale import above_noise, suggested_delay

T = np.arange(3000)


def rng(seed=0):
    return np.random.default_rng(seed)


def scanned(*channels, **options):
    return search(Record(np.column_stack(channels)), **options)[0]


def streamed(samples, gaps, delay, lag, **encoding):
    """The distance over the whole record, by the operators that `run` uses."""
    chain = OrdinalEncoder(3, delay, **encoding) | Transcript(lag) | Histogram("all", len(samples))
    chain |= Measures("similarity_distance")
    for stretch in np.split(samples, gaps):
        results = chain.update(stretch)
        chain.gap()
    return results["similarity_distance"][0, 0]


@pytest.mark.parametrize("ties", ["random", "first"])
@pytest.mark.parametrize("lag", [-40, 0, 23])
def test_distances_are_those_of_the_stream_despite_ties_holes_and_gaps(lag, ties):
    samples = np.round(3 * twins(rng(), 2000, lag=lag))
    samples[rng(1).random(samples.shape) < 0.05] = np.nan
    gaps, encoding = [300, 310, 1200], {"channels": ["a", "b"], "ties": ties, "seed": 5}
    record = Record(samples, gaps, **encoding)
    [found] = search(record)
    assert found.verdict is Verdict.TOGETHER and abs(found.lag - lag) <= found.delay
    expected = streamed(samples, gaps, found.delay, found.lag, **encoding)
    assert found.similarity_distance == pytest.approx(expected, abs=1e-12)
    drawn = lag_map(record, 0, 1)
    for row, column in [(0, 0), (2, 100), (-1, -1), (3, len(drawn.lags) // 2)]:
        expected = streamed(samples, gaps, drawn.delays[row], drawn.lags[column], **encoding)
        assert drawn.distances[row, column] == pytest.approx(expected, abs=1e-12)


def test_a_coarse_map_keeps_a_peak_one_lag_wide():
    coarse = lag_map(Record(twins(rng(), 3000, white, lag=-211, noise=0)), 0, 1).coarse(20)
    assert len(coarse.lags) == 41 and (np.diff(coarse.lags) > 0).all() and coarse.lags[20] == 0
    column = np.flatnonzero(coarse.lags >= -211)[0]
    assert (coarse.distances[:, column] == 0).all()


def test_an_exact_copy_gets_its_exact_lag_at_the_shortest_delay():
    found = scanned(*twins(rng(), 3000, white, lag=300, noise=0).T)
    assert (found.delay, found.lag, found.similarity_distance) == (1, 300, 0)


def test_a_hole_does_not_cast_doubt_on_an_exact_copy():
    samples = twins(rng(), 3000, white, noise=0)
    samples[1000:1500] = np.nan
    assert scanned(*samples.T).p < 1e-20


def test_noise_alone_seldom_makes_one_twin_lead():
    assert sum(scanned(*twins(rng(seed), 3000).T).lag != 0 for seed in range(20)) <= 2


def test_switches_that_are_mostly_tied_are_still_compared():
    switch = smooth(rng(), 3000, 1)[:, 0] > 0
    found = scanned(switch, np.roll(switch, 9))
    assert (found.verdict, found.lag) == (Verdict.TOGETHER, 9)


def test_a_shared_trend_does_not_hide_opposed_fluctuations():
    noise = rng().normal(size=3000)
    found = scanned(T + noise, T - noise)
    assert found.verdict is Verdict.OPPOSED
    assert found.by_chance < found.similarity_distance < 0.5


@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("period", [2.56, 7.3, 50, 333])
def test_periodic_signals_cannot_be_told_apart_from_coupled_ones(period, noise):
    waves = np.sin(2 * np.pi * T[:, None] / period - [0, 1]) + noise * white(rng(), 3000, 2)
    found = scanned(*waves.T)
    assert found.verdict is Verdict.PERIODIC and not found.coupled
    assert found.period == pytest.approx(period, rel=0.03)
    if period > 3:
        assert found.lag == pytest.approx(period / (2 * np.pi), abs=period / 12)


def test_pulse_trains_are_periodic_and_shared_noise_on_a_cycle_is_coupling():
    pulses = scanned(T % 100 < 3, T % 100 >= 97)
    assert (pulses.verdict, round(pulses.period), pulses.lag) == (Verdict.PERIODIC, 100, -3)
    cycling = scanned(*(twins(rng(), 3000, white, lag=31) + 9 * np.sin(T / 20)[:, None]).T)
    assert (cycling.verdict, cycling.lag) == (Verdict.TOGETHER, 31)


@pytest.mark.parametrize(
    ("samples", "options", "verdict"),
    [
        (np.empty((0, 2)), {}, Verdict.TOO_SHORT),
        (twins(rng(), 49, white), {}, Verdict.TOO_SHORT),
        (twins(rng(), 1000), {"delays": [100]}, Verdict.TOO_SHORT),
        (twins(rng(), 1000), {"lags": [400]}, Verdict.TOO_SHORT),
        (np.sin(T / 600)[:, None] + 0.01 * white(rng(), 3000, 2), {}, Verdict.TOO_SLOW),
        (T[:, None] + white(rng(), 3000, 2), {}, Verdict.TOO_SLOW),
        (twins(rng(), 3000, white, lag=380), {}, Verdict.TOO_LATE),
        (white(rng(), 3000, 2) * [1, 0], {}, Verdict.NO_PATTERNS),
        (white(rng(), 3000, 2) * [1, np.nan], {}, Verdict.NO_PATTERNS),
        (np.column_stack([T, 2 * T]), {}, Verdict.NO_PATTERNS),
        (np.sin(T[:, None] / [8, 11]), {}, Verdict.NOT_FOUND),
        (twins(rng(), 3000, white, lag=50), {"lags": [0, 7]}, Verdict.NOT_FOUND),
    ],
)
def test_it_says_why_it_cannot_tell(samples, options, verdict):
    assert scanned(*samples.T, **options).verdict is verdict


def test_pairs_are_ranked_and_progress_runs_to_the_end():
    signal, *noise = white(rng(), 1000, 4).T
    shares = []
    record = Record(np.column_stack([signal + noise[0], noise[1], signal, noise[2] / 9 - signal]))
    findings = search(record, progress=shares.append)
    assert (findings[0].source, findings[0].target, findings[0].verdict) == (2, 3, Verdict.OPPOSED)
    assert [found.coupled for found in findings] == [True] * 3 + [False] * 3
    assert shares == sorted(shares) and shares[-1] == 1


def test_limits_are_refused_before_any_work():
    with pytest.raises(SettingsError, match="at most 131,072 samples"):
        Record(np.broadcast_to(0.0, (most_samples(64) + 1, 64)))
    with pytest.raises(SettingsError, match="at most 50,000 pairs"):
        search(Record(np.zeros((100, 400))))
    with pytest.raises(SettingsError, match="against itself"):
        search(Record(np.zeros((100, 2))), [(1, 1)])


@pytest.mark.parametrize("smoothness", [0, 0.9, 0.99])
def test_the_chance_of_a_peak_bounds_a_simulation_closely(smoothness):
    steps = rng().normal(size=(10_000, 100))
    steps[:, 1:] *= np.sqrt(1 - smoothness**2)
    curves = lfilter([1], [1, -smoothness], steps)
    simulated = (np.abs(curves).max(axis=1) > 3.2).mean()
    assert 0.9 * simulated < peak_p(3.2, 1e9, 100, smoothness) < 3 * simulated


def test_holms_rule_stops_at_the_first_failure():
    assert threshold(np.array([0.03, 0.001, 0.04])) == 0.025
    assert threshold(np.array([0.02, 0.001, 0.04])) == 0.05


def test_the_suggested_delay_rises_above_noise_and_leaves_fast_signals_alone():
    slow = twins(rng(), 10_000, noise=0.05)
    slow[::1000] = 1e9
    delay = suggested_delay(slow, 500)
    assert streamed(slow, [], 1, 0) > 0.4 and streamed(slow, [], delay, 0) < 0.1
    noise = white(rng(), 5000, 1)[:, 0]
    assert (
        above_noise(slow[:, 0], delay) is above_noise(noise) is above_noise(noise.cumsum()) is None
    )
    assert above_noise(noise * 0) is above_noise(noise * np.nan) is None
