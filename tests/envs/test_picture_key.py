from itertools import combinations

import numpy as np
import pytest
from helpers import scenario, started


@pytest.mark.parametrize("slots", [5, 6, 32])
def test_the_key_names_every_satellite_and_no_two_names_overlap(slots):
    env = started(scenario(constellation={"service_slots": slots, "min_elevation_deg": 5}), render_mode="rgb_array")
    env.render()
    figure = env._viewer._picture._canvas.figure
    numbers = [int(word) for text in figure.texts if (word := text.get_text().split()[-1]).isdigit()]
    assert len(numbers) >= min(slots, 10)
    assert numbers == [number for number in env.state.satellite_ids if number >= 0]
    boxes = [text.get_window_extent() for text in figure.texts]
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("sharing", [True, False])
def test_clusters_are_drawn_only_with_sharing(sharing):
    frame = started(scenario(terrestrial={"sharing": sharing}), render_mode="rgb_array").render()
    assert np.all(frame == (0xE6, 0x9F, 0x00), axis=-1).any() == sharing
