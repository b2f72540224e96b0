"""The tables and worked examples of Amigó and Dale."""

import numpy as np

from ordstream.operators import OrdinalEncoder
from ordstream.operators.algebra import KleinGroup, SymmetricGroup

SYM3, KLEIN = SymmetricGroup(3), KleinGroup()


def table(group, operation):
    everyone = np.arange(group.size)
    return operation(everyone[:, None], everyone)


def labelled(group, operation):
    return [" ".join(group.labels[cell] for cell in row) for row in table(group, operation)]


def test_the_pattern_of_the_worked_example():
    symbols = OrdinalEncoder(length=3).update([[1.7], [0.5], [1.2]])
    assert symbols.group.labels[symbols.codes[-1, 0]] == "231"


def test_products_in_sym3():
    assert SYM3.labels == ("123", "132", "213", "231", "312", "321")
    assert labelled(SYM3, SYM3.multiply) == [
        "123 132 213 231 312 321",
        "132 123 231 213 321 312",
        "213 312 123 321 132 231",
        "231 321 132 312 123 213",
        "312 213 321 123 231 132",
        "321 231 312 132 213 123",
    ]


def test_transcripts_in_sym3():
    assert labelled(SYM3, SYM3.transcript) == [
        "123 132 213 231 312 321",
        "132 123 312 321 213 231",
        "213 231 123 132 321 312",
        "312 321 132 123 231 213",
        "231 213 321 312 123 132",
        "321 312 231 213 132 123",
    ]


def test_cayley_distances_in_sym3():
    assert table(SYM3, SYM3.cayley_distance).tolist() == [
        [0, 1, 1, 2, 2, 1],
        [1, 0, 2, 1, 1, 2],
        [1, 2, 0, 1, 1, 2],
        [2, 1, 1, 0, 2, 1],
        [2, 1, 1, 2, 0, 1],
        [1, 2, 2, 1, 1, 0],
    ]


def test_kendall_distances_in_sym3():
    assert table(SYM3, SYM3.kendall_distance).tolist() == [
        [0, 1, 1, 2, 2, 3],
        [1, 0, 2, 3, 1, 2],
        [1, 2, 0, 1, 3, 2],
        [2, 3, 1, 0, 2, 1],
        [2, 1, 3, 2, 0, 1],
        [3, 2, 2, 1, 1, 0],
    ]


def test_order_classes_of_sym3_are_cayley_distances_plus_one():
    assert SYM3.order(np.arange(6)).tolist() == [1, 2, 2, 3, 3, 2]
    orders = SYM3.order(table(SYM3, SYM3.transcript))
    np.testing.assert_array_equal(orders - 1, table(SYM3, SYM3.cayley_distance))


def test_the_path_in_the_graph_of_sym4():
    group = SymmetricGroup(4)
    assert group.kendall_distance(group.element("1423"), group.element("2341")) == 5


def test_products_in_the_klein_group():
    assert labelled(KLEIN, KLEIN.multiply) == ["e a b c", "a e c b", "b c e a", "c b a e"]


def test_the_embedding_of_the_klein_group():
    copies = ["".join(map(str, KLEIN.embedding(KLEIN.element(label)) + 1)) for label in "eabc"]
    assert copies == ["1234", "2143", "3412", "4321"]


def test_kendall_distances_in_the_klein_group():
    assert table(KLEIN, KLEIN.kendall_distance).tolist() == [
        [0, 2, 4, 6],
        [2, 0, 6, 4],
        [4, 6, 0, 2],
        [6, 4, 2, 0],
    ]
    assert KLEIN.admissible_kendall_distances().tolist() == [0, 2, 4, 6]
