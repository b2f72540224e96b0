import pytest

from ordstream.connectors.channels import find_channel
from ordstream.connectors.errors import ConnectorError

WARD = ["EEG FC3-Ref", "EEG C3-Ref", "EEG C4-LE", "O1-M2", "EEG Fpz-Cz", "P3-O1", "ECG", "POL ECG"]
FIELDS = ["fields.flow", "a.level", "b.level", "ward.EEG C3-Ref", "0.9"]


@pytest.mark.parametrize(
    ("wanted", "names", "found"),
    [
        ("C3", WARD, "EEG C3-Ref"),
        ("c3-ref", WARD, "EEG C3-Ref"),
        ("EEG C4", WARD, "EEG C4-LE"),
        ("o1", WARD, "O1-M2"),
        ("Fpz-Cz", WARD, "EEG Fpz-Cz"),
        ("ecg", WARD, "ECG"),
        ("flow", FIELDS, "fields.flow"),
        ("C3", FIELDS, "ward.EEG C3-Ref"),
    ],
)
def test_a_short_form_finds_its_channel(wanted, names, found):
    assert find_channel(wanted, names) == found


@pytest.mark.parametrize(
    ("wanted", "names", "message"),
    [
        ("P3", WARD, "no channel"),
        ("Cz", WARD, "no channel"),
        ("9", FIELDS, "no channel"),
        ("level", FIELDS, "could be a.level, b.level"),
        ("C3", ["C3-A2", "EEG C3-Ref"], "could be"),
    ],
)
def test_a_doubtful_name_is_refused(wanted, names, message):
    with pytest.raises(ConnectorError, match=message):
        find_channel(wanted, names)
