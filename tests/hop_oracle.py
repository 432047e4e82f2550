"""The beam-hopping task written plainly: each queue is a list of batches, and each beam's SINR is summed in float64."""

import numpy as np
from link_oracle import Budget, bits_per_hz


class Queue:
    """First in, first out. A batch is [the age of its oldest bit, that of its youngest, its Gbit], in time slots."""

    def __init__(self):
        self.batches = []

    def arrive(self, gbit):
        self.batches = [[old + 1, young + 1, size] for old, young, size in self.batches] + [[1.0, 0.0, gbit]]
        self.batches = [batch for batch in self.batches if batch[2] > 1e-12]

    def take(self, gbit):
        taken = 0.0
        for batch in self.batches:
            part = min(gbit - taken, batch[2])
            batch[0] -= (batch[0] - batch[1]) * part / batch[2]
            batch[2] -= part
            taken += part
        self.batches = [batch for batch in self.batches if batch[2] > 1e-12]
        return taken

    def older_than(self, age):
        return sum(size * np.clip((old - age) / (old - young), 0, 1) for old, young, size in self.batches)

    @property
    def gbit(self):
        return sum(size for *_, size in self.batches)

    @property
    def mean_age(self):
        return sum(size * (old + young) / 2 for old, young, size in self.batches) / (self.gbit or 1)


def lit_cells(state, action):
    """Return each beam's cell, or −1 if that is lit already or on another satellite."""
    lit = []
    for beam, cell in enumerate(action):
        lit.append(
            cell if cell not in lit and state.default_serving[cell] == beam // state.scenario.radio.beams else -1
        )
    return lit


def carried_gbit(state, lit):
    """Return what each cell's beam carries."""
    radio, cells = state.scenario.radio, len(state.serving)
    links, gbit = Budget(state, state.default_serving, np.zeros(cells)), np.zeros(cells)
    polarisation = [beam % radio.beams % radio.polarisations for beam in range(len(lit))]
    for own, cell in zip(polarisation, lit, strict=True):
        if cell >= 0:
            others = [other for its, other in zip(polarisation, lit, strict=True) if other >= 0 and its == own]
            sinr = links.snr[cell] / (1 + links.inr[others, cell].sum())
            gbit[cell] = radio.bandwidth_mhz / 1000 * state.scenario.time.slot_s * bits_per_hz(radio, sinr)
    return gbit


class Hopping:
    def __init__(self, state, weight):
        settings = state.scenario
        self.queues, self.weight = [Queue() for _ in state.serving], weight
        self.deadline = settings.traffic.deadline_s / settings.time.slot_s
        beam_gbit = settings.radio.bandwidth_mhz / 1000 * settings.time.slot_s
        self.beam_gbit = beam_gbit * np.log2(1 + 10 ** (settings.radio.target_snr_db / 10))
        for queue, gbit in zip(self.queues, state.queue_gbit, strict=True):
            queue.arrive(gbit)

    def step(self, state, action, arrivals_gbit):
        """Return the reward, and what each cell delivered and dropped."""
        dropped = [queue.take(queue.older_than(self.deadline - 1)) for queue in self.queues]
        offered = carried_gbit(state, lit_cells(state, action))
        delivered = [queue.take(gbit) for queue, gbit in zip(self.queues, offered, strict=True)]
        for queue, gbit in zip(self.queues, arrivals_gbit, strict=True):
            queue.arrive(gbit)
        spread = np.ptp([queue.mean_age for queue in self.queues]) / self.deadline
        carried = sum(delivered) / (len(action) * self.beam_gbit)
        return self.weight * carried - (1 - self.weight) * spread, delivered, dropped
