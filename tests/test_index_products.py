"""The check of index_products.py is in force, and tells a product that can wrap round from one that cannot."""

import index_products
import numpy as np
import pytest

from hermitri_core import arrays, triangles


def is_flagged(statement):
    names = {"np": np, "first": np.arange(40), "count": 40, "wide": arrays.wide, "pair_keys": arrays.pair_keys}
    exec(index_products.instrumented(statement, "example.py"), names)
    places = set(index_products.found)
    index_products.found.clear()
    return places == {"example.py:1"}


@pytest.mark.parametrize(
    "statement",
    [
        "first * count + first",
        "first * (first.max() + 1)",
        "first.max() * count",
        "first *= count",
        "np.stack([first, first], 1) @ [count, 1]",
        "first * 2654435761",
        "first << 20",
    ],
)
def test_a_product_that_grows_with_the_mesh_is_found(statement):
    assert is_flagged(statement)


@pytest.mark.parametrize(
    "statement", ["pair_keys(first, first, count)", "wide(first) * count", "3 * first", "first * 40.0", "count * count"]
)
def test_a_safe_product_passes(statement):
    assert not is_flagged(statement)


def test_the_core_is_imported_with_the_check():
    assert "_checked_product" in triangles.doubled_areas.__code__.co_names


def test_keys_of_32_bit_indices_are_exact():
    ends = np.array([99_999], np.int32), np.array([99_998], np.int32)
    assert arrays.pair_keys(*ends, 100_000).tolist() == [9_999_999_998]
    assert triangles.unique_edges(*ends, 100_000)[0].tolist() == [[99_998, 99_999]]
