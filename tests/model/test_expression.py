"""`Expression` against linopy's own arithmetic, on operands of random shapes."""

import operator

import linopy
import numpy as np
import pytest
import xarray as xr
from linopy import LinearExpression

from forebay.model import expression
from forebay.model.expression import Expression, broadcast
from forebay.sddp.arrays import pack
from planning import prepare, random_case, with_flexibility

LABELS = {"stage": [0, 1], "block": [1, 2, 3], "bus": ["a", "b"], "tier": [1]}


def array(random, least=0):
    dims = [str(dim) for dim in random.permutation(list(LABELS))[: random.integers(least, 4)]]
    return xr.DataArray(random.normal(size=[len(LABELS[it]) for it in dims]), {it: LABELS[it] for it in dims})


def both_kinds(model, random):
    like = array(random, least=1)
    plain = model.add_variables(like, like + 1) * like + 2
    plain = plain.shift({like.dims[0]: 1}) if random.random() < 0.15 else plain
    return Expression(plain.data, model), plain


def assert_same(found, expected):
    assert found.coord_dims == expected.coord_dims
    for name in ("coeffs", "vars", "const"):
        assert found.data[name].dims == expected.data[name].dims
        xr.testing.assert_equal(found.data[name], expected.data[name])


@pytest.mark.parametrize("seed", range(12))
def test_each_operation_gives_what_linopy_does(seed):
    model, random = linopy.Model(), np.random.default_rng(seed)
    (ours, theirs), (other, plain) = both_kinds(model, random), both_kinds(model, random)
    constant = array(random)
    constant = constant.assign_coords(period="2027-01") if seed % 6 == 5 else constant
    for operation, operand in [
        (operator.mul, constant),
        (operator.mul, constant > 0),
        (operator.truediv, constant),
        (operator.sub, constant),
        (operator.add, 3),
        (lambda own, number: number - own * number, 0.5),
    ]:
        assert_same(operation(ours, operand), operation(theirs, operand))
    assert_same(ours - other, theirs - plain)
    first = ours.coord_dims[0]
    assert_same((other + ours).sum(first), (plain + theirs).sum(first))


@pytest.mark.parametrize("seed", range(12))
def test_broadcasting_gives_what_xarray_does_in_the_same_order(seed):
    random = np.random.default_rng(seed)
    arrays = [array(random).T, xr.DataArray(0.0), array(random) > 0]
    arrays[0] = arrays[0].assign_coords(period="2027-01") if seed % 6 == 5 else arrays[0]
    for ours, theirs in zip(broadcast(*arrays), xr.broadcast(*arrays), strict=True):
        xr.testing.assert_identical(ours, theirs)
        assert (ours.dims, list(ours.coords)) == (theirs.dims, list(theirs.coords))


def test_other_labels_and_nan_are_still_refused():
    model = linopy.Model()
    ones = xr.DataArray([1.0, 1.0], {"bus": ["a", "b"]})
    ours = Expression(model.add_variables(ones, ones).to_linexpr().data, model)
    assert isinstance(ours * ones, Expression) and isinstance(ours, LinearExpression)
    for odd in (ones.assign_coords(bus=["a", "c"]), ones.where(ones.bus == "a"), np.nan):
        with pytest.raises(ValueError):
            ours * odd
    with pytest.raises(ValueError):
        ours + ours.assign_coords(bus=["a", "c"])


def test_a_whole_model_comes_out_the_same_to_the_last_bit(tmp_path, monkeypatch):
    case = with_flexibility(random_case(tmp_path, 1), 1)
    quick = prepare(case)[2]
    monkeypatch.setattr(expression, "_grid", lambda *operands: None)
    monkeypatch.setattr(expression, "_is_regular", lambda data: False)
    plain = prepare(case)[2]
    assert quick.problem.to_dataset().identical(plain.problem.to_dataset())
    assert quick.layout.identical(plain.layout)
    assert pack([*map(vars, quick.readouts)]).identical(pack([*map(vars, plain.readouts)]))
