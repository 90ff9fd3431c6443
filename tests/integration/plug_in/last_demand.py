"""An agent from a separate package, written with nvgym's public names alone."""

import nvgym


class LastDemand(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            targets[lane] = seen.sales[lane]
