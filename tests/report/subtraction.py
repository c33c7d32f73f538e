"""What a reader can work out of one week's counts, by an integer programme."""

import numpy as np
from scipy import optimize, sparse


def revealed(counts, low, high, parents, small):
    """The small counts above zero that can have no other value, as (series, place).

    All but `parents` are series by places. The reader knows each count to lie from `low` to
    `high`, that a place is the sum of its children, and that the first series holds the others.
    """
    series, places = counts.shape
    below = np.flatnonzero(parents >= 0)
    children = sparse.csr_array((np.ones(len(below)), (parents[below], below)), (places, places))
    sums = (children - sparse.eye_array(places)).tocsr()[np.unique(parents[below])]
    within = sparse.kron([[1, *[-1] * (series - 1)]], sparse.eye_array(places))
    rules = [
        optimize.LinearConstraint(sparse.kron(sparse.eye_array(series), sums), 0, 0),
        optimize.LinearConstraint(within, 0),
    ]
    assert not (sums @ counts.T).any()
    truth, doubtful, found = counts.ravel(), (small & (counts > 0)).ravel(), []
    while doubtful.any():
        cell = doubtful.argmax()
        for step in (-1, 1):
            lower, upper = low.ravel().astype(float), high.ravel().astype(float)
            (upper if step < 0 else lower)[cell] = truth[cell] + step
            if lower[cell] > upper[cell]:
                continue
            other = optimize.milp(
                -step * doubtful.astype(float),
                integrality=np.ones(len(truth)),
                bounds=optimize.Bounds(lower, upper),
                constraints=rules,
            )
            if other.success:
                doubtful &= np.rint(other.x) == truth
                break
        else:
            found.append(divmod(int(cell), places))
            doubtful[cell] = False
    return found
