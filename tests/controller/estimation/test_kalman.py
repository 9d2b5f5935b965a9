import random

import numpy as np
import pytest

from controller.estimation.kalman import correct, first_belief, predict
from tests.support.sites import site_of

EAST = site_of().basins[1]
DT = 180.0


def covariance(belief):
    return np.array(
        [[belief.volume_variance, belief.covariance], [belief.covariance, belief.inflow_variance]]
    )


def follow(depths, belief=None):
    belief = belief or first_belief(EAST, 1.0, EAST.sensor.noise)
    for depth in depths:
        belief = predict(EAST, belief, 0.0, 0.0, DT)
        if depth is not None:
            belief = correct(EAST, belief, depth)
        yield belief


def test_a_correction_is_the_kalman_update():
    *_, prior = follow([1.0, 1.001, 1.0, None])
    posterior = correct(EAST, prior, 1.002)
    P, C = covariance(prior), np.array([[1.0, 0.0]])
    K = P @ C.T / (P[0, 0] + (posterior.noise * EAST.storage.area(1.002)) ** 2)
    innovation = EAST.storage.volume(1.002) - prior.volume
    assert posterior[:2] == pytest.approx(np.array(prior[:2]) + K[:, 0] * innovation)
    assert covariance(posterior) == pytest.approx((np.eye(2) - K @ C) @ P)


def test_inflow_is_found_without_a_rain_gauge():
    start = EAST.storage.volume(1.0)
    *_, last = follow(EAST.storage.depth(start + 0.2 * DT * k) for k in range(1, 6))
    assert last.inflow == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize("zero", [0.0, -0.005, -0.05])
def test_a_storm_is_found_at_once_in_an_empty_basin_whose_sensor_reads_low(zero):
    noise = random.Random(1)
    dry = [zero + noise.gauss(0, EAST.sensor.noise) for _ in range(300)]
    *_, empty = follow(dry, first_belief(EAST, zero, EAST.sensor.noise))
    assert abs(empty.inflow) * DT < EAST.sensor.noise * EAST.mean_area
    *_, wet = follow((zero + EAST.storage.depth(0.2 * DT * k) for k in range(1, 4)), empty)
    assert wet.inflow == pytest.approx(0.2, rel=0.1)


def test_an_unseen_basin_is_not_taken_far_under_its_floor():
    losing = first_belief(EAST, 0.01, EAST.sensor.noise)._replace(inflow=-0.1)
    assert min(belief.volume for belief in follow([None] * 50, losing)) >= -0.1 * DT


def test_doubt_grows_through_a_gap_and_a_reading_ends_it():
    beliefs = list(follow([1.0] * 20 + [None] * 200 + [1.5]))
    doubts = [belief.volume_variance for belief in beliefs]
    assert doubts[19:220] == sorted(doubts[19:220])
    assert doubts[219] > 100 * doubts[19]
    assert EAST.storage.depth(beliefs[-1].volume) == pytest.approx(1.5, abs=0.002)


def test_sensor_noise_is_learnt_and_filtered():
    gauss = random.Random(1).gauss
    settled = list(follow(gauss(1.0, 0.01) for _ in range(3000)))[200:]
    assert np.median([belief.noise for belief in settled]) == pytest.approx(0.01, rel=0.2)
    assert np.std([EAST.storage.depth(belief.volume) for belief in settled]) < 0.005
