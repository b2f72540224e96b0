"""The laws and theorems of the paper, in every kind of group."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream.operators import SettingsError
from ordstream.operators.algebra import (
    CyclicGroup,
    KleinGroup,
    ProductGroup,
    SymmetricGroup,
    TableGroup,
)
from tests import reference


def quaternions():
    """Q8 from complex matrices, listed so that the identity is not first."""
    i, j = np.array([[1j, 0], [0, -1j]]), np.array([[0, 1], [-1, 0]])
    units = [sign * unit for unit in (i, j, np.eye(2), i @ j) for sign in (-1, 1)]
    return [[[np.array_equal(a @ b, c) for c in units].index(True) for b in units] for a in units]


SYMMETRIC = [SymmetricGroup(length) for length in range(2, 9)]
OTHERS = [
    CyclicGroup(2),
    CyclicGroup(7),
    CyclicGroup(12),
    KleinGroup(),
    ProductGroup(CyclicGroup(2), CyclicGroup(3)),
    ProductGroup(SymmetricGroup(3), KleinGroup(), CyclicGroup(2)),
    TableGroup(quaternions()),
]
every_group = pytest.mark.parametrize("group", SYMMETRIC + OTHERS, ids=str)
small_groups = pytest.mark.parametrize("group", SYMMETRIC[:3] + OTHERS, ids=str)
symmetric_groups = pytest.mark.parametrize("group", SYMMETRIC, ids=str)


def draw(group, count=2000):
    return np.random.default_rng(0).integers(0, group.size, (3, count))


def one_line(group, element):
    return tuple(int(digit) - 1 for digit in group.labels[element])


@every_group
def test_group_laws(group):
    a, b, c = draw(group)
    times, e = group.multiply, group.identity
    assert (times(times(a, b), c) == times(a, times(b, c))).all()
    assert (times(a, e) == a).all() and (times(e, a) == a).all()
    assert (times(a, group.inverse(a)) == e).all() and (times(group.inverse(a), a) == e).all()


@every_group
def test_t1_and_t2_transcripts_invert_and_chain(group):
    a, b, c = draw(group)
    assert (group.transcript(b, a) == group.inverse(group.transcript(a, b))).all()
    chained = group.multiply(group.transcript(b, c), group.transcript(a, b))
    assert (chained == group.transcript(a, c)).all()


@every_group
def test_t3_each_source_reaches_each_transcript_once(group):
    everyone = np.arange(group.size)
    sources = everyone if group.size <= 120 else draw(group, 5)[0]
    assert (np.sort(group.transcript(sources[:, None], everyone)) == everyone).all()


@every_group
def test_t4_any_two_of_source_target_and_transcript_give_the_third(group):
    a, b, _ = draw(group)
    transcript = group.transcript(a, b)
    assert (group.multiply(transcript, a) == b).all()
    assert (group.multiply(group.inverse(transcript), b) == a).all()


@every_group
def test_conjugate_transcripts(group):
    a, b, _ = draw(group)
    conjugate = group.conjugate_transcript(a, b)
    assert (group.multiply(a, conjugate) == b).all()
    assert (conjugate == group.transcript(group.inverse(b), group.inverse(a))).all()


@every_group
def test_orders(group):
    everyone = np.arange(group.size)
    orders = group.order(everyone)
    assert np.flatnonzero(orders == 1).tolist() == [group.identity]
    assert (group.size % orders == 0).all()
    assert (orders == group.order(group.inverse(everyone))).all()
    power = everyone
    for exponent in range(1, orders.max() + 1):
        assert ((power == group.identity) == (exponent % orders == 0)).all()
        power = group.multiply(power, everyone)


@every_group
def test_distances_are_right_invariant_metrics(group):
    a, b, c = draw(group)
    for distance in (group.kendall_distance, group.cayley_distance):
        assert ((distance(a, b) == 0) == (a == b)).all()
        assert (distance(a, b) == distance(b, a)).all()
        assert (distance(a, c) <= distance(a, b) + distance(b, c)).all()
        assert (distance(group.multiply(a, c), group.multiply(b, c)) == distance(a, b)).all()
    assert (group.cayley_distance(a, b) <= group.kendall_distance(a, b)).all()


@symmetric_groups
def test_sym_acts_as_tuples_do(group):
    for a, b, _ in draw(group, 100).T:
        r, s = one_line(group, a), one_line(group, b)
        assert one_line(group, group.multiply(a, b)) == reference.times(r, s)
        assert one_line(group, group.opposite(a)) == r[::-1]
        assert group.cayley_distance(a, b) == reference.cayley(reference.transcript(r, s))
        swapped = (s.index(x) > s.index(y) for x, y in itertools.combinations(r, 2))
        assert group.kendall_distance(a, b) == sum(swapped)


@symmetric_groups
def test_sym_admits_every_distance_up_to_the_largest(group):
    most = math.comb(group.length, 2)
    assert group.admissible_kendall_distances().tolist() == list(range(most + 1))
    assert group.admissible_cayley_distances().tolist() == list(range(group.length))


@pytest.mark.parametrize("group", SYMMETRIC[:-1], ids=str)
def test_word_metrics_of_transpositions_are_the_kendall_and_cayley_distances(group):
    def swap(i, j):
        digits = list(group.labels[0])
        digits[i], digits[j] = digits[j], digits[i]
        return group.element("".join(digits))

    a, b, _ = draw(group)
    adjacent = [swap(i, i + 1) for i in range(group.length - 1)]
    every = [swap(*places) for places in itertools.combinations(range(group.length), 2)]
    assert (group.word_distance(a, b, adjacent) == group.kendall_distance(a, b)).all()
    assert (group.word_distance(a, b, every) == group.cayley_distance(a, b)).all()


def test_a_word_may_use_inverses_and_must_reach_everything():
    clock = CyclicGroup(12)
    assert clock.word_distance(1, [1, 4, 7, 11, 0], [1]).tolist() == [0, 3, 6, 2, 1]
    with pytest.raises(SettingsError, match="only 6 of the 12"):
        clock.word_distance(0, 2, [2, 4])


@every_group
def test_the_embedding_is_an_injective_homomorphism(group):
    a, b, _ = draw(group, 10)
    first, second = group.embedding(a), group.embedding(b)
    assert (group.embedding(group.identity) == np.arange(group.size)).all()
    assert (np.sort(first) == np.arange(group.size)).all()
    assert (group.embedding(group.multiply(a, b)) == np.take_along_axis(second, first, 1)).all()
    assert ((first == second).all(axis=1) == (a == b)).all()


@small_groups
def test_embedded_distances_are_those_of_the_embedded_permutations(group):
    copies = [tuple(row) for row in group.embedding(np.arange(group.size)).tolist()]
    a = group.size - 1
    between = [reference.transcript(copies[a], copy) for copy in copies]
    for name, norm in (("kendall", reference.kendall), ("cayley", reference.cayley)):
        expected = list(map(norm, between))
        distance = getattr(group, f"{name}_distance")
        admissible = getattr(group, f"admissible_{name}_distances")
        assert distance(a, np.arange(group.size), embedded=True).tolist() == expected
        assert admissible(embedded=True).tolist() == sorted(set(expected))


def test_embedded_kendall_distances_are_refused_in_a_huge_group():
    with pytest.raises(SettingsError, match="at most 1,024 elements"):
        SYMMETRIC[-1].kendall_distance(0, 1, embedded=True)


def test_a_product_multiplies_factor_by_factor():
    group = ProductGroup(SymmetricGroup(3), CyclicGroup(4))
    assert group.labels[group.multiply(group.element("132.3"), group.element("213.2"))] == "231.1"


def test_the_identity_need_not_come_first():
    group = TableGroup(quaternions())
    assert group.identity == 5
    assert group.order(np.arange(8)).tolist() == [4, 4, 4, 4, 2, 1, 4, 4]


def latin_squares(size, rows=()):
    if len(rows) == size:
        yield rows
        return
    for row in itertools.permutations(range(size)):
        if all(a != b for earlier in rows for a, b in zip(row, earlier, strict=True)):
            yield from latin_squares(size, (*rows, row))


def accepted(table):
    try:
        TableGroup(table)
    except SettingsError as error:
        assert "no group" in str(error)
        return False
    return True


def associative(table):
    triples = itertools.product(range(len(table)), repeat=3)
    return all(table[table[a][b]][c] == table[a][table[b][c]] for a, b, c in triples)


@pytest.mark.parametrize(("size", "groups"), [(2, 2), (3, 3), (4, 16)])
def test_of_all_latin_squares_just_the_associative_ones_are_groups(size, groups):
    passed = list(filter(accepted, latin_squares(size)))
    assert passed == list(filter(associative, latin_squares(size)))
    assert len(passed) == groups


@given(st.permutations(range(8)), st.integers(0, 3), st.integers(0, 3))
def test_a_group_with_four_cells_exchanged_is_refused(names, row, column):
    names, table = np.array(names), CyclicGroup(8).multiply(np.arange(8)[:, None], np.arange(8))
    table[row::4, column::4] = (table[row::4, column::4] + 4) % 8  # still a Latin square
    renamed = np.empty_like(table)
    renamed[names[:, None], names] = names[table]
    assert not associative(renamed)
    assert not accepted(renamed)


@pytest.mark.parametrize(
    ("table", "labels", "cause"),
    [
        ([[0, 1], [1, 1]], None, "row of element 1"),
        ([[0, 1], [0, 1]], "ea", "column of element e"),
        ([[1, 2], [2, 1]], None, "row of element 0"),
        ([[0, 1], [1]], None, "square"),
        ([[0, 1, 2], [1, 2, 0]], None, "square"),
        ([[0.5, 1], [1, 0]], None, "integers"),
        ([[0, 1], [1, 0]], "ee", "different labels"),
    ],
)
def test_other_faults_in_a_table_are_named(table, labels, cause):
    with pytest.raises(SettingsError, match=cause):
        TableGroup(table, labels)


@pytest.mark.parametrize("element", [-1, 4, 1.0, "a"])
def test_what_is_no_element_is_refused(element):
    with pytest.raises(SettingsError, match="integers 0 to 3"):
        KleinGroup().transcript(0, element)
