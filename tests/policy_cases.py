"""A search that has not begun, whose staircases, solutions and work a test sets by hand."""

import dataclasses

import numpy as np

from bnp_rcd import generate
from bnp_rcd.heuristics.singletons import vehicle_for_every_site
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.params import Settings
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Request
from bnp_rcd.staircases.journal import Journal
from bnp_rcd.staircases.split import Split
from bnp_rcd.staircases.store import SolutionStore


class Scene:
    """A block for each of three processes. The fleet and the horizon allow a vehicle for every site."""

    def __init__(self, size=40, **settings):
        self.data = data = InstanceModel(dataclasses.replace(generate(size, seed=1), vehicles=None))
        self.context = Context(Settings(**settings))
        self.store = SolutionStore(data, self.context)
        self.blocks = [self.block(name) for name in data.graphs]

    def block(self, *names):
        return Block(MasterFormulation(self.data, names), Journal())

    @property
    def split(self):
        return Split([block.staircases for block in self.blocks], self.data.horizon, self.data.fleet, by_count=False)

    def request(self, place=0, cutoff=None):
        return Request(self.blocks, place, self.split, cutoff or self.store.cutoff)

    def raise_by(self, place, cost, per_tick=0):
        """Add this cost to all of a block's staircases, and so much for each tick that it leaves of the horizon."""
        staircases, horizon = self.blocks[place].staircases, self.data.horizon
        staircases.add_steps(np.arange(horizon + 1))
        staircases.raise_all(staircases.bounds + cost + per_tick * (horizon - staircases.starts))

    def find_plan(self):
        plan = vehicle_for_every_site(self.data, self.context)
        self.store.add(plan)
        assert self.store.offer([plan])
        return plan
