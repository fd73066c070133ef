"""The same for a flow, whose cycles and chaos need evidence of their own."""

import numpy as np

from hostpara_kernels.arrays import Codes, Mask
from hostpara_kernels.dynamics import classification, flow_evidence
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.cycles import Cycles
from hostpara_kernels.dynamics.follower import Follower
from hostpara_kernels.dynamics.limit_cycles import moving, stable_limit_cycles
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits, Segment, Window


class FlowFollower(Follower):
    compiled: CompiledFlow

    def run(self) -> LongRun:
        results = super().run()
        flow_evidence.explain_failures(self.compiled, results, self.starts)
        return results

    def _holds(self, orbits: Orbits, cycles: Cycles) -> Mask:
        return flow_evidence.as_equilibria(self.compiled, cycles, orbits.p)

    def _retire_oscillations(self, now: Segment, done: Mask) -> None:
        may_cycle = moving(self.compiled, now, self.orbits.weight).any(axis=0)
        may_cycle |= self.compiled.flow.period is not None
        if not (trial := np.flatnonzero(~done & may_cycle)).size:
            return
        orbits = self.orbits.take(trial)
        found, cycles = stable_limit_cycles(self.compiled, orbits.bare(), now.take(trial))
        done[trial[found]], numbers = True, orbits.number[found]
        flow_evidence.record_limit_cycles(self.compiled, self.results, numbers, cycles)
        self.results.weight[:, numbers] = orbits.weight[:, found]
        self.results.withdraw(numbers[cycles.survey.peaks > self.options.max_period])

    def _grows_for_ever(self, now: Segment, done: Mask, has_two_windows: bool) -> Mask:
        return np.zeros(done.size, bool)

    def _loops_and_chaos(
        self, a: Window, b: Window, among: Mask, is_last: bool
    ) -> tuple[Mask, Mask]:
        orbits = self.orbits.bare()
        among = among & flow_evidence.has_room_for_chaos(self.compiled, orbits, b)
        is_chaotic = among & classification.is_chaotic(a, b, orbits.weight)
        return flow_evidence.on_tori(self.compiled, orbits, a, b, among), is_chaotic

    def _retire_others(
        self, kind: Codes, earlier: Window, later: Window, done: Mask, is_last: bool
    ) -> None:
        # Under a timer, a later stretch would be another time's.
        were_going = ~done & ~self._timer_runs(earlier, later)
        super()._retire_others(kind, earlier, later, done, is_last)
        orbits, steps = self.orbits.take(np.flatnonzero(done & were_going)), self.options.steps
        flow_evidence.measure_again(
            self.compiled, self.results, orbits.number, orbits.bare(), steps
        )
