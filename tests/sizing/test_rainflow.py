import numpy as np
from pytest import approx

from capfirm.sizing.cycles import cycles_by_depth
from tests.sizing.ledger import year


def counted(ledger, paths):
    cases = [
        ledger.add(
            [year()],
            {"battery.depth_exponent": 2, "battery.soc_min": 0, "battery.soc_initial": path[0]},
            soc=path[1:],
        )
        for path in paths
    ]
    ledger.refresh()
    return [
        {
            round(depth, 4): cycles
            for _, _, depth, cycles in ledger.rows("results.cycles", case).rows()
        }
        for case in cases
    ]


def test_the_example_of_astm_e1049(ledger):
    loads = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
    [cycles] = counted(ledger, [[(load + 4) / 10 for load in loads]])
    assert cycles == {0.3: 0.5, 0.4: 1.5, 0.6: 0.5, 0.8: 1.0, 0.9: 0.5}


def test_the_cycles_of_a_random_path_add_up_to_the_distance_that_it_travels():
    random = np.random.default_rng(0)
    for levels in (2, 3, 20, 90):
        path = random.integers(levels, size=300) / 100
        travelled = sum(2 * depth * cycles for depth, cycles in cycles_by_depth(path))
        assert travelled == approx(np.abs(np.diff(path)).sum())


def test_one_charge_is_half_a_cycle_and_a_solvers_noise_is_none():
    assert cycles_by_depth(np.array([0.1, 0.1 + 1e-7, 0.1, 0.7])) == [(0.6, 0.5)]


def test_a_battery_at_rest_has_no_cycles(ledger):
    assert counted(ledger, [[0.5] * 10]) == [{}]
