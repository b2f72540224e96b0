import copy
import itertools
import pickle

import numpy as np
import pytest
import river
from river import base, checks, compose, linear_model, preprocessing, stats

from ordstream import Monitor
from ordstream.connectors.henon import henon_samples
from ordstream.operators import SettingsError
from ordstream.operators.algebra import KleinGroup
from ordstream.river import Coupling, CouplingFeatures
from tests import reference
from tests.operators.signals import coupled
from tests.support import ROOT


def dicts(samples, channels="abc"):
    return [dict(zip(channels, row, strict=True)) for row in samples.tolist()]


def taught(features, samples):
    for x in samples:
        features.learn_one(x)
    return features


def updated(statistic, samples):
    for x, y in samples:
        statistic.update(x, y)
    return statistic


@pytest.mark.parametrize(
    "estimator",
    [
        CouplingFeatures(hop=7),
        CouplingFeatures(["gallup", "ipsos"], window=20, measures="entropy"),
        CouplingFeatures(hop=25, half_life=30) | preprocessing.StandardScaler(),
    ],
    ids=["defaults", "chosen", "pipeline"],
)
def test_the_transformer_passes_rivers_checks(estimator):
    checks.check_estimator(estimator)  # its data set ships with river


def test_the_statistic_passes_those_of_rivers_checks_that_are_not_for_estimators_only():
    statistic = Coupling("entropy", window=50)
    assert isinstance(statistic, stats.base.Bivariate)
    general = [check for check in checks.yield_checks(statistic) if check.__name__ != "check_tags"]
    assert len(general) > (8 if river.__version__.startswith("0.23.") else 10)  # it has fewer
    for check in general:
        check(statistic.clone())


@pytest.mark.parametrize(
    ("measure", "settings"),
    [
        ("similarity_distance", {"window": 30, "lag": -2}),
        ("transfer_entropy", {"window": 25, "length": 4}),
        ("entropy", {"half_life": 9.5, "window": None}),
    ],
)
@pytest.mark.parametrize("every", [1, 7, 61])
def test_the_statistic_is_the_definition_whenever_it_is_asked(measure, settings, every):
    samples, statistic = coupled(130, missing=0.02), Coupling(measure, **settings)
    options = dict(settings)
    length, window = options.pop("length", 3), options.pop("window")
    r, s = (reference.patterns(list(column), length) for column in samples.T)
    group = list(itertools.permutations(range(length)))
    assert statistic.get() is None
    for stop in range(every, 131, every):
        updated(statistic, samples[stop - every : stop])
        held = range(max(stop - (window or stop), 0), stop)
        expected = reference.row(r, s, group, held, everything=True, **options).get(measure)
        assert statistic.get() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("window", [700, "all"])
def test_a_long_unasked_stream_gives_the_monitors_bits_in_bounded_memory(window):
    samples, statistic = coupled(40_000, levels=10), Coupling("js_distance", window=window)
    sizes = [len(pickle.dumps(updated(statistic, part.tolist()))) for part in np.split(samples, 10)]
    rows = Monitor(["x", "y"], window=window, hop=100).update(samples)
    assert statistic.get() == rows["js_distance"][-1, 0]
    assert max(sizes) < samples.nbytes / 8


def test_a_column_chooses_within_a_measure():
    noise = coupled(300, channels=1)[:, 0]
    delayed = list(zip(noise, np.roll(noise, 2), strict=True))
    assert updated(Coupling(column="best_lag", lag=range(-3, 4)), delayed).get() == 2
    assert updated(Coupling("order_classes", "order_class_1", lag=2), delayed).get() == 1
    with pytest.raises(SettingsError, match="order_class_1, order_class_2"):
        Coupling("order_classes")


def test_a_bad_value_is_refused_at_once_and_loses_nothing():
    statistic = updated(Coupling(column="n"), [(1, 2), (3, 1), (2, 5)])
    with pytest.raises(SettingsError, match="'y' is '4'"):
        statistic.update(1, "4")
    assert updated(statistic, [(np.float32(4), True), (None, 1)]).get() == 2
    symbols = updated(Coupling(column="n", group=KleinGroup()), [(1, 2)])
    with pytest.raises(SettingsError, match="not in Klein"):
        symbols.update(1, 4)
    assert updated(symbols, [(3, 3)]).get() == 2


@pytest.mark.parametrize(
    "build",
    [
        lambda: Coupling(hop=5),
        lambda: Coupling("entropie"),
        lambda: CouplingFeatures(length=9),
        lambda: CouplingFeatures(hop=0),
        lambda: CouplingFeatures("ab"),
        lambda: CouplingFeatures().learn_one({"a": "1.5", "b": 2}),
    ],
)
def test_unusable_settings_are_refused(build):
    with pytest.raises(SettingsError):
        build()


@pytest.mark.parametrize("hop", [1, 10])
def test_features_are_the_monitors_rows_and_hold_between_hops(hop):
    samples = coupled(200, channels=3, missing=0.02, levels=10)
    monitor = Monitor(list("abc"), window=50, hop=hop)
    rows, features = monitor.update(samples), CouplingFeatures(window=50, hop=hop)
    assert isinstance(features, base.Transformer)
    taught(features, dicts(samples[:49]))
    for index, x in enumerate(dicts(samples[49:])):
        features.learn_one({name: value for name, value in x.items() if not np.isnan(value)})
        assert features.transform_one({"note": "kept"}) == {"note": "kept"} | {
            f"{column}({source}, {target})": rows[column][index // hop, pair]
            for column in monitor.columns[1:]
            for pair, (source, target) in enumerate(monitor.pairs)
        }


def test_transforming_changes_nothing():
    features = CouplingFeatures(window=20, hop=3)
    for x in dicts(coupled(40, channels=3)):
        before = pickle.dumps(features)
        assert features.transform_one(x) == features.transform_one(x)
        assert pickle.dumps(features) == before
        features.learn_one(x)


def test_channels_come_from_pairs_or_from_the_first_samples_numbers():
    samples = [{"id": "k", "on": True, 2: x, 1: y, 0: -y} for x, y in coupled(9).tolist()]
    named = taught(CouplingFeatures(pairs=[(2, 0)], measures="entropy"), samples)
    assert list(named.transform_one({})) == ["entropy(2, 0)"]
    found = taught(CouplingFeatures(measures="entropy"), samples)
    assert list(found.transform_one({})) == ["entropy(0, 1)", "entropy(0, 2)", "entropy(1, 2)"]


def test_undefined_and_infinite_features_are_left_out():
    features = CouplingFeatures(measures="entropy,kl_arithmetic")
    assert taught(features, [{"a": 1, "b": 1}, {"a": 2, "b": 2}]).transform_one({}) == {}
    assert taught(features, [{"a": 3, "b": 3}]).transform_one({}) == {"entropy(a, b)": 0}


def test_a_pipeline_counts_each_sample_once_and_learns_the_regime():
    samples = henon_samples([0.55, 1.1], 3000, every=500)
    features = CouplingFeatures(window=50, hop=5, measures="similarity_distance")
    model = compose.Pipeline(
        features,
        compose.Discard("x", "y"),
        preprocessing.StandardScaler(),
        linear_model.LogisticRegression(),
    )
    right = []
    for index, x in enumerate(dicts(samples, "xy")):
        strong = index // 500 % 2 == 1
        guess = model.predict_one(x)
        if index >= 1000 and index % 500 >= 50:  # both regimes are known, and one fills the window
            right.append(guess == strong)
        model.learn_one(x, strong)
    assert np.mean(right) > 0.9
    alone = taught(features.clone(), dicts(samples, "xy"))
    assert features.transform_one({}) == alone.transform_one({})


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda old: pickle.loads(pickle.dumps(old))])
def test_copies_go_on_alike_and_clones_start_afresh(duplicate):
    samples = coupled(300, channels=3, levels=8)
    statistic = updated(Coupling("transfer_entropy", window=100), samples[:150, :2])
    statistic.get()
    twin = duplicate(updated(statistic, samples[150:260, :2]))
    assert updated(twin, samples[260:, :2]).get() == updated(statistic, samples[260:, :2]).get()
    assert statistic.clone().get() is None
    features = taught(CouplingFeatures(window=100, hop=20), dicts(samples[:250]))
    twin = taught(duplicate(features), dicts(samples[250:]))
    assert twin.transform_one({}) == taught(features, dicts(samples[250:])).transform_one({})
    assert features.clone().transform_one({}) == {}
    assert taught(features.clone(), dicts(samples)).transform_one({}) == twin.transform_one({})


def test_pickles_of_the_first_release_go_on():
    """The fixture holds these two after the first 25 of the samples:

    Coupling("entropy", window=30) and CouplingFeatures(hop=10, window=30, measures="entropy")
    """
    samples = np.column_stack([np.arange(40) * 7 % 11, np.arange(40) ** 2 % 13])
    statistic, features = pickle.loads((ROOT / "tests/fixtures/river_v1.pickle").read_bytes())
    expected = Monitor(["x", "y"], window=30, hop=10).update(samples)["entropy"][-1, 0]
    assert updated(statistic, samples[25:]).get() == expected
    taught(features, dicts(samples[25:], "xy"))
    assert features.transform_one({}) == {"entropy(x, y)": expected}


@pytest.mark.parametrize(
    "settings", [{"window": 40}, {"window": 300, "lag": -3, "delay": 2}, {"window": 5, "lag": 1}]
)
def test_a_value_after_every_few_samples_is_that_of_a_monitor(settings):
    random = np.random.default_rng(0)
    samples = np.round(3 * random.normal(size=(20_000, 2)))
    samples[random.random(samples.shape) < 0.02] = np.nan
    coupling, monitor = Coupling(**settings), Monitor(["x", "y"], hop=2**53, **settings)
    sizes, stepped = random.choice([0, 1, 1, 1, 2, 7, 30, 200], 400), 0
    for number, part in enumerate(np.split(samples, np.cumsum(sizes))):
        for x, y in part.tolist():
            coupling.update(x, y)
        monitor.update(part)
        expected = monitor.now()["similarity_distance"].item()
        assert coupling.get() == (None if np.isnan(expected) else expected)
        stepped += coupling._buffered._stepper is not None
        if number % 150 == 149:
            coupling = pickle.loads(pickle.dumps(coupling))
    assert stepped > 300
