"""A user's own channel model. radio/test_budget.py holds its losses against the plain equations."""

import numpy as np
import pytest
from helpers import LINK, dark, on_budget, started, stormy, zero

from leo_gym import LeoGymError


class Shadowing:
    def reset(self, context):
        self.rng, self.asked = context.rng, None

    def loss_db(self, epochs, elevation_deg, satellite_ids):
        assert self.asked in (None, epochs[0])
        self.asked = epochs[-1] + 1
        return self.rng.uniform(0, 3, elevation_deg.shape)


class Given:
    def __init__(self, answer):
        self.answer = answer

    def reset(self, context):
        pass

    def loss_db(self, *arguments):
        return self.answer(*arguments)


def snr_ahead(env, epochs):
    return np.array([(env.step(dark(env.state)), env.state.snr_db)[1] for _ in range(epochs)])


def test_each_loss_reaches_its_epoch_and_link_and_adds_no_noise():
    def loss_db(epochs, elevation_deg, satellite_ids):
        answer = epochs[:, None, None] % 7 + satellite_ids[..., None] % 3 + elevation_deg / 50
        epochs[:], elevation_deg[:], satellite_ids[:] = 0, 0, 0  # these are the model's own copies
        return answer

    env, plain = started(stormy(), channel=Given(loss_db)), started(stormy())
    for epoch in range(270):
        state, clear = env.state, plain.state
        expected_db = epoch % 7 + state.satellite_ids[:, None] % 3 + state.elevation_deg / 50
        np.testing.assert_allclose((clear.snr_db - state.snr_db)[state.visible], expected_db[state.visible], atol=1e-4)
        np.testing.assert_equal((state.rain_db, state.cluster_load), (clear.rain_db, clear.cluster_load))
        env.step(dark(state)), plain.step(dark(clear))


def test_the_seed_fixes_a_random_channel_and_a_fork_draws_another_future():
    channel = Shadowing()
    env, again = (started(on_budget(), channel=channel) for _ in range(2))
    assert not vars(channel)
    np.testing.assert_equal(snr_ahead(env, 5), snr_ahead(again, 5))
    forks = [env.fork(seed) for seed in (0, 0, 1)]
    np.testing.assert_equal(forks[0].state.snr_db, env.state.snr_db)
    first, same, other, real = (snr_ahead(one, 40) for one in (*forks, env))
    np.testing.assert_equal((first, real), (same, snr_ahead(again, 40)))
    assert (first != other).all() and (first != real).all()


def test_a_channels_own_fork_is_used():
    class Forking(Shadowing):
        def fork(self, epoch, rng):
            return Given(lambda epochs, elevation_deg, ids: epoch + 0 * elevation_deg)

    env, plain = started(on_budget(), channel=Forking()), started(on_budget())
    snr_ahead(env, 4), snr_ahead(plain, 4)
    np.testing.assert_allclose(snr_ahead(plain, 3) - snr_ahead(env.fork(0), 3), 4, atol=1e-4)


def test_a_blocked_link_carries_nothing_and_all_stays_finite():
    blocked = Given(lambda epochs, elevation_deg, ids: np.where(np.arange(6) == 2, np.inf, 0 * elevation_deg))
    env = started(stormy(radio={"rate_model": "sinr"}, weather={"start_percent": 5}), LINK, channel=blocked)
    for action in (zero(env), env.action_space.sample()):
        obs, reward, *_, info = env.step(action)
        assert obs in env.observation_space and np.isfinite(reward)
        assert info["offered_gbit"][2] == 0 < info["offered_gbit"].sum()


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ("rician", "reset.*loss_db"),
        (Shadowing, "must be an object"),
        (Given(lambda *_: None), "Given.loss_db must return numbers"),
        (Given(lambda *_: np.zeros(6)), r"of shape \(257, 2, 6\), not float64 of shape \(6,\)"),
        (Given(lambda *_: [[1, 2], [3]]), "Given.loss_db must return numbers"),
        (Given(lambda _, deg, ids: deg.astype(str)), "must return numbers"),
        (Given(lambda _, deg, ids: np.where(np.arange(6) == 4, np.nan, deg)), "nan for service slot 0 and cell 4"),
        (Given(lambda _, deg, ids: -np.inf * deg), "−100 dB or more"),
    ],
)
def test_a_bad_channel_is_explained(channel, message):
    with pytest.raises(LeoGymError, match=message):
        started(on_budget(), channel=channel)


def test_a_channel_needs_the_budget():
    with pytest.raises(LeoGymError, match=r'needs radio.link = "budget"'):
        started(channel=Shadowing())
