"""What an OPF may move in whole steps: tap changers, then switched shunts, then switched banks.

A control's *setting* is its number of steps above the file's position. A bank's is the number of its units that are on.
"""

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.investments.equipment import Shunts
from tep_pymoo.network.case import Case
from tep_pymoo.opf import layout as at


class Controls:
    """`kinds` says which of "taps" and "shunts" may move. Switched banks always may."""

    def __init__(
        self, case: Case, kinds: tuple[str, ...], branch_group: Integers, offered: Shunts, base_mva: float
    ) -> None:
        taps = case.tap_changers.take(np.arange(len(case.tap_changers) * ("taps" in kinds)))
        shunts = case.switched_shunts.take(np.arange(len(case.switched_shunts) * ("shunts" in kinds)))
        banks = offered.take(offered.switched)
        self.taps, self.shunts = slice(len(taps)), slice(len(taps), len(taps) + len(shunts))
        self.banks = slice(self.shunts.stop, None)

        self.position: Floats = np.concatenate([taps.position, shunts.position, np.zeros(len(banks))])
        self._lowest = np.concatenate([taps.min_position, np.zeros(len(shunts) + len(banks))]) - self.position
        self._highest = np.concatenate([taps.max_position, shunts.max_position, np.zeros(len(banks))]) - self.position

        self.place: Integers = np.full((len(self), 2), at.NO_BUS)
        self.place[self.taps, at.CONTROLLED_GROUP] = branch_group[taps.branch]
        self.place[len(taps) :, at.CONTROLLED_BUS] = np.concatenate([shunts.bus, banks.bus])
        self.step: Floats = np.zeros((len(self), at.SUSCEPTANCE_STEP + 1))
        self.step[np.arange(len(taps)), np.where(taps.at_to_end, at.TO, at.FROM)] = taps.ratio_step
        self.step[self.taps, at.SHIFT_STEP] = np.radians(taps.shift_step_deg)
        self.step[self.shunts, at.CONDUCTANCE_STEP] = shunts.step_mw / base_mva
        self.step[len(taps) :, at.SUSCEPTANCE_STEP] = np.concatenate([shunts.step_mvar, banks.mvar]) / base_mva
        ordered = (len(taps) + np.flatnonzero(shunts.row == row) for row in np.unique(shunts.row[shunts.in_order]))
        self._ordered = [(blocks, self._levels(blocks)) for blocks in ordered]

    def _levels(self, blocks: Integers) -> Floats:
        """[level, block]: the file's own settings, and those with the first so many reactors, or capacitors, on."""
        position, is_reactor = self.position[blocks], self.step[blocks, at.SUSCEPTANCE_STEP] < 0
        steps, levels = (self._highest[blocks] + position).round(), [position]
        for counts in (steps * is_reactor, steps * ~is_reactor):
            levels += [np.clip(on - (counts.cumsum() - counts), 0, counts) for on in range(int(counts.sum()) + 1)]
        return np.array(levels) - position

    def __len__(self) -> int:
        return len(self.position)

    def ranges(self, switched_units: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest settings, [snapshot, control]."""
        lowest, highest = (np.tile(limit, (len(switched_units), 1)) for limit in (self._lowest, self._highest))
        if switched_units.shape[1]:
            highest[:, self.banks] = np.floor(switched_units)
        return lowest, highest

    def nearest(self, settings: Floats) -> Floats:
        """Whole positions. What has not moved stays, even where the file has it between two steps."""
        return np.where(settings == 0, 0.0, np.rint(self.position + settings) - self.position)

    def in_order(self, settings: Floats) -> Floats:
        """For [trial, control]: where a shunt's blocks come on in turn, its nearest level that they can give."""
        settings = settings.copy()
        for blocks, levels in self._ordered:
            step = self.step[blocks, at.SUSCEPTANCE_STEP]
            gaps = np.abs((settings[:, blocks] @ step)[:, None] - levels @ step)
            settings[:, blocks] = levels[gaps.argmin(axis=1)]
        return settings

    def neighbours(self, settings: Floats) -> tuple[Floats, Floats]:
        """The next whole positions below and above."""
        position = np.round(self.position + settings, 9)
        return np.ceil(position) - 1 - self.position, np.floor(position) + 1 - self.position

    def positions(self, settings: Floats) -> list[Floats | None]:
        """Of the case's tap changers and switched shunts, and the units on in each switched bank. None for none."""
        position = np.where(settings == 0, self.position, np.rint(self.position + settings)) + 0.0
        return [position[part] if len(position[part]) else None for part in (self.taps, self.shunts, self.banks)]
