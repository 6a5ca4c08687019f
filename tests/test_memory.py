import numpy as np

from femkit._memory import recycled, recycling

SHAPE = (2**20, 3)


def address(array):
    return array.__array_interface__["data"][0]


def test_memory_is_used_again_only_once_every_view_has_gone():
    with recycling():
        first = recycled("tangent", SHAPE)
        first[...] = 7
        place, view = address(first), first[5:9, 1]
        del first
        second = recycled("tangent", SHAPE, zero=True)
        assert address(second) != place
        assert (view == 7).all()
        del view
        assert address(other := recycled("state", SHAPE)) != place
        third = recycled("tangent", SHAPE, zero=True)
        assert address(third) == place
        assert not third.any()
        assert not np.shares_memory(third, other)


def test_a_spare_that_is_too_small_is_passed_over():
    with recycling():
        recycled("factors", SHAPE)[...] = 1
        larger = recycled("factors", (SHAPE[0], 4), zero=True)
    assert larger.shape == (SHAPE[0], 4)
    assert not larger.any()
