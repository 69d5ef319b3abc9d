"""Seeded writes of every kind, and the states that they take a collection through."""
import http.client
import json
import random
import threading

from tests.blackbox.support import Client

IDS = 120
WRITE_MEMORY = ("--write-memory", "256KiB")  # which a batch of all the ids exceeds, and rebuilds


def points_of(ndjson):
    return {point["id"]: point for point in map(json.loads, ndjson.splitlines())}


class Writer:
    """The only client of a collection. A state maps ids to points, and is None without it."""

    def __init__(self, name, seed, state=None):
        self.name = name
        self.dice = random.Random(f"{seed} {name}")
        self.states = [state]  # the first, and after each write that was answered
        self.doubtful = []  # the state after a write that got no certain answer
        self.ports = set()
        self.failures = []
        self.serial = 0
        self.deck = []

    @property
    def state(self):
        return self.states[-1]

    def possible_states(self, answered=None):
        """When that many writes have been answered, the next may be stored too."""
        if answered is None:
            return [self.state, *self.doubtful]
        return [*self.states, *self.doubtful][answered:answered + 2]

    def point(self, number, padding):
        self.serial += 1
        dice = self.dice
        point = {"id": f"p{number}", "lat": dice.randrange(-320, 320) / 4,
                 "lon": dice.randrange(-700, 700) / 4,
                 "properties": {"serial": self.serial, "kind": dice.choice(["bus", "tram"]),
                                "padding": "." * padding}}
        if dice.random() < 0.2:
            point["expires_at"] = f"{dice.randrange(2100, 2200)}-01-01T00:00:00.000Z"
        return point

    def put(self, numbers, padding):
        points = [self.point(number, padding) for number in numbers]
        return "POST", "/points", points, {**(self.state or {}), **{p["id"]: p for p in points}}

    def next_write(self):
        """A method, a path, a body, and the state that follows."""
        dice, state = self.dice, self.state
        if not self.deck:
            self.deck = ["drop", "rebuild", "configure", *["delete", "patch"] * 5,
                         *["few", "move", "move"] * 12]
            dice.shuffle(self.deck)
        kind = self.deck.pop() if state else "few"
        if kind == "few":
            return self.put(dice.sample(range(IDS), dice.randrange(1, 16)), dice.randrange(100))
        if kind == "move":
            return self.put([0, 1], dice.randrange(3000))
        if kind == "rebuild":
            return self.put(range(IDS), 250)
        if kind == "drop":
            return "DELETE", "", None, None
        if kind == "configure":
            return "PUT", "", {"indexed_fields": dice.choice([None, ["kind"], ["serial"]])}, state
        name = dice.choice(sorted(state))
        if kind == "delete":
            return "DELETE", f"/points/{name}", None, {k: v for k, v in state.items() if k != name}
        self.serial += 1
        patch = {"serial": self.serial}
        point = {**state[name], "properties": {**state[name]["properties"], **patch}}
        return "PATCH", f"/points/{name}", {"properties": patch}, {**state, name: point}

    def send(self, client, write=None):
        """Returns the reply, or None if the daemon is gone. A 507 must have stored nothing."""
        method, path, body, state = write or self.next_write()
        self.doubtful = [state]
        try:
            if not client.connection.sock:
                client.connection.connect()
            self.ports.add(client.connection.sock.getsockname()[1])
            reply = client.request(method, f"/v1/{self.name}{path}", body)
        except (OSError, http.client.HTTPException):
            return None
        if reply.status != 200:
            self.failures.append(reply)
        if "may or may not" not in reply.text:
            self.states.append(state if reply.status == 200 else self.state)
            self.doubtful = []
        return reply

    def run(self, port, count, is_done=lambda: False):
        """Stops at the first failure."""
        client = Client(port)
        for _ in range(count):
            reply = self.send(client)
            if not reply or reply.status != 200 or is_done():
                break
        client.close()


def start_all(writers, *arguments):
    threads = [threading.Thread(target=writer.run, args=arguments) for writer in writers]
    for thread in threads:
        thread.start()
    return threads


def run_all(writers, *arguments):
    for thread in start_all(writers, *arguments):
        thread.join()
