import itertools

import numpy as np
import pytest
from river import dummy

from examples import eye_state, paper_claims, sampling_error
from ordstream.connectors.henon import henon_samples


def test_the_eye_state_report(data, tmp_path, capsys):
    path = tmp_path / "start.csv"
    with (data / "eeg/eeg-eye-state.csv").open() as whole:
        path.write_text("".join(itertools.islice(whole, 3001)))
    eye_state.main(path, shifts=1)
    first, _, *lines, _ = capsys.readouterr().out.splitlines()
    scores = {line[:14].strip(): list(map(float, line[14:].split())) for line in lines}
    assert first.startswith("3,000 samples")
    assert {"majority", "persistence", "raw samples", "coupling", "control, best"} < set(scores)
    assert scores["persistence"][0] > scores["coupling"][0] > scores["majority"][0]


def test_a_late_label_reaches_the_classifier_late():
    alternating = [({}, index % 2 == 0) for index in range(1000)]
    scores = [eye_state.score(dummy.NoChangeClassifier(), alternating, late) for late in range(3)]
    assert scores == pytest.approx([0, 1, 0], abs=0.01)


def test_the_claims_are_judged_on_the_papers_orbit_and_on_others(capsys):
    np.testing.assert_array_equal(paper_claims.orbit(0.3, 0)[0], henon_samples(0.3, 10_000))
    assert np.abs(paper_claims.orbit(0.3, 1)[0] - henon_samples(0.3, 10_000)).mean() > 0.5
    paper_claims.main(2)
    report = capsys.readouterr().out
    assert "2 of 2, orbit 0 yes  order 3 is empty" in report
    assert report.count(" of 2, ") == len(paper_claims.CLAIMS)


def test_the_measured_bias_is_what_theory_gives_on_noise():
    found = sampling_error.on_noise("mutual_information", 3, 1000)["mutual_information"]
    assert found.mean() == pytest.approx(25 / (2000 * np.log(2)), rel=0.25)
    assert sampling_error.truth("order_classes", 3) == pytest.approx(
        {"order_class_1": 1 / 6, "order_class_2": 3 / 6, "order_class_3": 2 / 6}
    )
    # By the χ² law, the root-mean-square error is 0.037 at 500 samples and 0.019 at 1,000.
    assert sampling_error.window_needed("mutual_information", 3) == "1,000"
