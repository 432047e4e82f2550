"""The paper's equations written plainly, from the state's public fields alone.

The fast kernels are tested against these. Nothing here is tabulated, packed or skipped.
"""

import numpy as np
from scipy.special import j1

AXES_KM = np.array([6378.137, 6378.137, 6356.752314245])


def distance(a, b):
    return np.linalg.norm(a - b, axis=-1)


def angle_at(corner, a, b):
    """Eq. 4 and 5: the law of cosines."""
    da, db = distance(corner, a), distance(corner, b)
    return np.arccos(np.clip((da**2 + db**2 - distance(a, b) ** 2) / (2 * da * db), -1, 1))


def elevation(site, satellite):
    normal = site / AXES_KM**2
    return np.arcsin(
        ((satellite - site) * normal).sum(-1) / distance(satellite, site) / np.linalg.norm(normal, axis=-1)
    )


def channel(radio, site, satellite):
    sine = np.sin(elevation(site, satellite))
    loss_db = 32.45 + 20 * np.log10(radio.frequency_ghz * distance(site, satellite) * 1e3)
    return np.where(sine > 0, 10 ** (-(loss_db + radio.zenith_gas_loss_db / np.maximum(sine, 1e-9)) / 10), 0)


def satellite_pattern(radio, theta):
    k = 2 * np.pi * radio.frequency_ghz * 1e9 / 299792458
    u = np.maximum(k * radio.satellite_antenna_diameter_m / 2 * np.sin(np.minimum(theta, np.pi / 2)), 1e-9)
    return 4 * (j1(u) / u) ** 2


def user_pattern(phi):
    """The 0.6 m terminal at 20 GHz, piece by piece."""
    deg, r = np.degrees(phi), 0.6 * 20e9 / 299792458
    shoulder = 29 - 25 * np.log10(95 / r)
    pieces = [39.7 - 0.0025 * (r * deg) ** 2, shoulder, 29 - 25 * np.log10(np.maximum(deg, 1e-9)), -9, -4]
    edges = [deg < 20 / r * np.sqrt(39.7 - shoulder), deg < 95 / r, deg <= 33.1, deg <= 80, deg <= 120]
    return 10 ** ((np.select(edges, pieces, -9) - 39.7) / 10)


def _beam_at(state, serving, source, sites):
    radio, satellite, aim = state.scenario.radio, state.satellite_ecef_km[serving[source]], state.cell_ecef_km[source]
    power = 10 ** (radio.target_snr_db / 10) / channel(radio, aim, satellite)
    return power * satellite_pattern(radio, angle_at(satellite, aim, sites)) * channel(radio, sites, satellite)


def beam_inr(state, serving):
    """Eq. 3, one term for each source (row) and victim (column)."""
    cells, satellites = state.cell_ecef_km, state.satellite_ecef_km
    inr = np.zeros((len(cells), len(cells)))
    for source in np.flatnonzero(serving >= 0):
        pickup = user_pattern(angle_at(cells, satellites[serving[source]], satellites[serving]))
        inr[source] = _beam_at(state, serving, source, cells) * pickup * (serving >= 0)
    np.fill_diagonal(inr, 0)
    return inr


def cluster_inr(state, serving):
    """Eq. 6 over the threshold, (C, J)."""
    s = state.scenario
    scale = 10 ** ((s.terrestrial.receive_gain_dbi - s.radio.user_gain_dbi - s.terrestrial.inr_threshold_db) / 10)
    inr = np.zeros((len(serving), len(state.cluster_load)))
    for source in np.flatnonzero(serving >= 0):
        inr[source] = scale * _beam_at(state, serving, source, state.cluster_ecef_km)
    return inr


def lost_slots(exposure, beams, shared):
    return sum((exposure[lit[on]].sum(axis=0) > 1).astype(int) for lit, on in zip(beams, shared, strict=True))


def budgets(state):
    return np.floor(state.scenario.time.slots_per_epoch * (1 - state.cluster_load) + 1e-9)


def summed_inr(inr, beams, polarisations, active):
    """The interference that each beam suffers from the active beams of its polarisation, (T, S, B)."""
    total = np.zeros(beams.shape)
    for t, s, b in np.argwhere(beams >= 0):
        same = slice(b % polarisations, None, polarisations)
        total[t, s, b] = inr[beams[t, :, same][active[t, :, same]], beams[t, s, b]].sum()
    return total


def offered_gbit(state, decision):
    """Eq. 32 + 35, or eq. 2."""
    s, beams = state.scenario, decision.beams
    inr = beam_inr(state, decision.serving) * (s.radio.rate_model == "sinr")
    offered = np.zeros(len(decision.serving))
    for mhz, active in ((s.radio.bandwidth_mhz, beams >= 0), (s.terrestrial.bandwidth_mhz, decision.shared)):
        sinr = 10 ** (s.radio.target_snr_db / 10) / (1 + summed_inr(inr, beams, s.radio.polarisations, active))
        np.add.at(offered, beams[active], mhz * 1e-3 * s.time.slot_s * np.log2(1 + sinr[active]))
    return offered


def left_after_hopping(state, beams):
    return np.maximum(
        state.queue_gbit - np.bincount(beams[beams >= 0], minlength=len(state.serving)) * state.slot_gbit, 0
    )


def greedy_sharing(state, serving, beams, priority=1, start=None):
    """Try each lit beam, cell by cell, and count every cluster's losses afresh each time."""
    exposure, budget = state.cluster_exposure(serving)
    left, gain = left_after_hopping(state, beams), state.shared_slot_gbit
    shared = np.zeros(beams.shape, dtype=bool) if start is None else start.copy()
    for cell in np.argsort(-priority * left, kind="stable"):
        for place in map(tuple, np.argwhere((beams == cell) & ~shared)):
            sent = shared[beams == cell].sum() * gain
            if (sent + gain - left[cell]) ** 2 <= (sent - left[cell]) ** 2:
                shared[place] = True
                shared[place] = (lost_slots(exposure, beams, shared) <= budget).all()
    return shared
