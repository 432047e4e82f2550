"""The link budget written plainly, in dB and float64, from the state's positions and rain alone."""

import numpy as np
import oracle

from leo_gym.radio.coding import MODCODS  # radio/test_budget.py holds it against the standard's


def linear(decibels):
    return 10 ** (np.asarray(decibels) / 10)


def bits_per_hz(radio, sinr):
    if radio.coding == "shannon":
        return np.log2(1 + sinr)
    esn0_db, bits = np.transpose(MODCODS)
    return (bits * (linear(esn0_db + radio.margin_db) <= sinr[..., None])).max(axis=-1) / (1 + radio.roll_off)


class Budget:
    """One epoch under an assignment and its powers. Arrays are per cell, and 0 for a cell in outage."""

    def __init__(self, state, serving, power_db, own_loss_db=0.0):
        self.state, self.radio, self.serving, self.power_db = state, state.scenario.radio, serving, power_db
        self.fading = linear(-state.rain_db - own_loss_db)
        rain_db = state.rain_db[serving, np.arange(len(serving))]
        self.kelvin = self.radio.noise_temperature_k + 275 * (1 - linear(-rain_db))
        cells, satellites = state.cell_ecef_km, state.satellite_ecef_km
        received = np.zeros((len(cells), len(cells)))
        for source in np.flatnonzero(serving >= 0):
            pickup = oracle.user_pattern(oracle.angle_at(cells, satellites[serving[source]], satellites[serving]))
            gain = linear(self.radio.user_gain_dbi) * pickup * self.fading[serving[source]] * (serving >= 0)
            received[source] = self._over_one_kelvin(source, cells) * gain / self.kelvin
        self.snr = received.diagonal().copy()
        self.inr = received - np.diag(self.snr)

    def _over_one_kelvin(self, source, sites):
        satellite, aim = self.state.satellite_ecef_km[self.serving[source]], self.state.cell_ecef_km[source]
        scan_db = -10 * self.radio.scan_loss_exponent * np.log10(np.cos(oracle.angle_at(satellite, aim, np.zeros(3))))
        sent_db = self.radio.eirp_density_dbw_mhz - 60 + self.power_db[source] - scan_db + 228.6
        pattern = oracle.satellite_pattern(self.radio, oracle.angle_at(satellite, aim, sites))
        return linear(sent_db) * pattern * oracle.channel(self.radio, sites, satellite)

    def cluster_inr(self):
        """(C, J) over the threshold. A cluster is under a clear sky."""
        terrestrial, clusters = self.state.scenario.terrestrial, self.state.cluster_ecef_km
        scale = linear(terrestrial.receive_gain_dbi - terrestrial.inr_threshold_db) / self.radio.noise_temperature_k
        inr = np.zeros((len(self.serving), len(clusters)))
        for source in np.flatnonzero(self.serving >= 0):
            inr[source] = scale * self._over_one_kelvin(source, clusters)
        return inr

    def beam_gbit(self, beams, shared, error=1.0):
        """(T, S, B), with every SINR multiplied by `error`."""
        s, gbit = self.state.scenario, np.zeros(beams.shape)
        inr = self.inr * (s.radio.rate_model == "sinr")
        for mhz, active in ((s.radio.bandwidth_mhz, beams >= 0), (s.terrestrial.bandwidth_mhz, shared)):
            sinr = error * self.snr[beams] / (1 + oracle.summed_inr(inr, beams, s.radio.polarisations, active))
            gbit += active * mhz * 1e-3 * s.time.slot_s * bits_per_hz(s.radio, sinr)
        return gbit

    def energy_j(self, beams, shared):
        """The EIRP over the dish's gain, which TR 38.821 gives as 38.5 dBi for 0.5 m."""
        s, lit = self.state.scenario, beams >= 0
        gain_dbi = 38.5 + 20 * np.log10(s.radio.satellite_antenna_diameter_m / 0.5)
        watts_per_mhz = linear(s.radio.eirp_density_dbw_mhz + self.power_db[beams[lit]] - gain_dbi)
        return watts_per_mhz @ (s.radio.bandwidth_mhz + s.terrestrial.bandwidth_mhz * shared[lit]) * s.time.slot_s
