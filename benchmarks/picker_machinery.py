"""False picks in the simulated mine while machines work, at the same recall.

Six geophones each have a machine beside them. Recall is the share of P arrivals picked as P within
10 ms. A pick is false if it is over 50 ms from every P and S. Each picker's least probable picks
are dropped until it has the recall of the worse one.
"""

import sys
from dataclasses import dataclass

import numpy as np
from picker_common import contenders, picks_of

from minequake.core.blocks import Block, Stamp
from minequake.core.streams import StreamId
from minequake.core.times import TimeQuality
from minequake.hil.machine_sounds import SOUNDS
from minequake.hil.machinery import Machine, Machinery
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.training.picker.ingredients import TRAINED_KINDS

SECONDS = 300
STATIONS = ("MG1", "MG2", "MG3", "TG1", "TG2", "RD1")
CROSSING_S = 0.3
LEVELS_M_S = (4e-6, 1e-5, 3e-5)
SEED = 4001


@dataclass
class Outcome:
    right: list[float]
    """The probability of each right pick."""
    false: list[float]

    def false_at(self, found: int) -> int:
        least = sorted(self.right, reverse=True)[found - 1]
        return sum(probability >= least for probability in self.false)


def compare(kinds: list[str], seed: int, seconds: int) -> None:
    pickers = contenders()
    del pickers["continuous"], pickers["no detector"]
    outcomes = {name: Outcome([], []) for name in pickers}
    arrivals = 0
    for number in range(len(kinds) * len(STATIONS)):
        code, kind = STATIONS[number % len(STATIONS)], kinds[number // len(STATIONS)]
        mine = Mine(Scenario(seed=seed + number))
        geophone = mine.geophones[code]
        at, count = geophone.station, round(seconds * geophone.rate_hz)
        level = LEVELS_M_S[(number + number // len(STATIONS)) % len(LEVELS_M_S)]
        machine = Machine(kind=kind, x=at.x + 30, y=at.y, z=at.z, level_m_s=level)
        noise = Machinery([machine], seed + number).velocity_m_s(geophone, 0, count)
        counts = np.rint((mine.velocity_m_s(code, 0, count) + noise) * at.sensitivity)
        streams = tuple(StreamId("", code, "", f"G{c}") for c in geophone.components)
        stamp = Stamp(mine.start_ns, TimeQuality.LOCKED)
        block = Block(code, 0, streams, geophone.rate_hz, 0, counts.astype(np.float32), stamp)
        quakes = mine.quakes(0, seconds - 1)
        p_ns, s_ns = (np.array([mine.arrival_ns(q, code, phase) for q in quakes]) for phase in "PS")
        arrivals += len(p_ns)
        for name, networks in pickers.items():
            for pick in picks_of([block], networks, CROSSING_S):
                p_ms, s_ms = (np.abs(times - pick.time_ns).min() * 1e-6 for times in (p_ns, s_ns))
                # The classical probability is rounded, and rises with the SNR.
                rank = pick.probability if networks else pick.snr
                if pick.phase == "P" and p_ms <= 10:
                    outcomes[name].right.append(rank)
                elif min(p_ms, s_ms) > 50:
                    outcomes[name].false.append(rank)
    hours = len(kinds) * len(STATIONS) * seconds / 3600
    print(f"{', '.join(kinds)}: {hours:g} sensor-hours, {arrivals} P arrivals")
    classical = outcomes["classical"]
    for name, outcome in outcomes.items():
        found = min(len(outcome.right), len(classical.right))
        print(
            f"  {name:12} recall {len(outcome.right) / arrivals:.3f}, {len(outcome.false)} false;"
            f" at recall {found / arrivals:.3f}, {outcome.false_at(found)} false"
            f" against the classical {classical.false_at(found)}"
        )


def main() -> None:
    seconds = int(sys.argv[1]) if sys.argv[1:] else SECONDS
    print("Kinds that were not trained on")
    compare([kind for kind in SOUNDS if kind not in TRAINED_KINDS], SEED, seconds)
    print("Kinds that were trained on, with other seeds")
    compare(list(TRAINED_KINDS), SEED + 100, seconds // 2)


if __name__ == "__main__":
    main()
