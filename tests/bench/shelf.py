"""Stores that stay loaded from run to run, for the groups that do not time a load."""
from dataclasses import replace

from .data import FLEET_SIZE, Dataset, World
from .settings import Settings
from .systems.server import AnyStore


class Shelf:
    def __init__(self, settings: Settings, world: World, points: int, systems: list[str]) -> None:
        self.settings = replace(settings, reuses_stores=True)
        self.world = world
        self.points = points
        self.systems = systems  # a group may leave out the peers that are not named

    def store(self, system: type[AnyStore], kind: str, most_points: int) -> AnyStore:
        """It is loaded when it is first used, and not running."""
        return system(self.settings, Dataset(self.world, kind, min(most_points, self.points)))

    def all_points(self, system: type[AnyStore], kind: str) -> AnyStore:
        return self.store(system, kind, self.points)

    def fleet(self, system: type[AnyStore], kind: str) -> AnyStore:
        return self.store(system, kind, FLEET_SIZE)
