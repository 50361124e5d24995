"""Which config must govern an answer, by docs/state.md, docs/recovery.md and the layers.

A *copy* is what one server, library client or export has seen: a dictionary of Layers, by FLEET,
FILE, SENT, CLEARED or a vehicle's ID. A *world* is a dictionary of copies, by their holders' names.
Where the docs leave two outcomes open the model keeps a world for each, until an answer decides.
"""

import collections

FLEET = "the fleet's layer"
FILE = "the server's file, or the inherited one"
SENT = "the config that a tick last carried"
CLEARED = "the deletion or import of the fleet"

# `version` is None for a layer that was removed. A file has no one moment at which it was set: that
# lies between `since`, when a server first had it, and `at`, when this copy last met it there.
# For a tick's config, `since` is when the layer that it replaced was set.
Layer = collections.namedtuple("Layer", "at version since", defaults=[None, None])
NEVER = Layer(0, None, 0)

# The versions that govern one vehicle.
Versions = collections.namedtuple("Versions", "file fleet own")


def in_force(copy, vehicle_id):
    return Versions(*(copy.get(key, NEVER).version for key in (FILE, FLEET, vehicle_id)))


def _not_void(copy, other):
    """What is older than a deletion or an import is void."""
    cleared = other.get(CLEARED, NEVER)
    if cleared.at <= copy.get(CLEARED, NEVER).at:
        return copy
    return {key: layer for key, layer in copy.items() if layer.at > cleared.at}


def _without_repeat(copy, other):
    """A tick's config that is only sent again, to a server that lost it, is no new config."""
    sent, before = copy.get(SENT, NEVER), other.get(SENT, NEVER)
    layer = other.get(FLEET, NEVER)
    if (sent.version == before.version and sent.at > before.at and copy.get(FLEET) == sent
            and layer.version and layer.at > sent.since):
        return {key: layer for key, layer in copy.items() if key not in (SENT, FLEET)}
    return copy


def _joined(one, other):
    """The copies that two may add up to: of each layer, the one that was set later."""
    cleared = [copy.get(CLEARED, NEVER).at for copy in (one, other)]
    one, other = _not_void(one, other), _not_void(other, one)
    one, other = _without_repeat(one, other), _without_repeat(other, one)
    joined = {key: max((copy[key] for copy in (one, other) if key in copy), key=lambda it: it.at)
              for key in {*one, *other}}
    yield joined
    files = [copy[FILE] for copy in (one, other) if FILE in copy]
    for file in files:
        if file.at >= joined[FILE].since:  # Two replicas had their files at the same time.
            yield joined | {FILE: file}
    if files and all(FILE not in copy or at < max(cleared) > copy[FILE].since
                     for copy, at in zip((one, other), cleared)):
        yield _without(joined, FILE)


def _without(copy, unwanted):
    return {key: layer for key, layer in copy.items() if key != unwanted}


class Model:
    """`server` names the one that answers. `files` has the Layer of each server's --config."""

    def __init__(self):
        self.server = None
        self._files = {}
        self._now = 0
        self._worlds = [{}]

    def _update(self, outcomes):
        """`outcomes(world)` gives, for each possible outcome, the copies that change."""
        self._now += 1
        worlds = (world | changed for world in self._worlds for changed in outcomes(world))
        self._worlds = list({
            frozenset((name, frozenset(copy.items())) for name, copy in world.items()): world
            for world in worlds}.values())

    def _edit(self, edit):
        self._update(lambda world: [{self.server: self._filed(edit(self._own(world)))}])

    def _own(self, world):
        return world.get(self.server, {})

    def _filed(self, copy):
        """This server's own file holds."""
        file = self._files[self.server]
        return copy if file is None else copy | {FILE: file._replace(at=self._now)}

    def start(self, server, file, keeps):
        """`keeps`: the server finds the fleet, with every config, in its state folder."""
        self.server = server
        if file is None or file != (self._files.get(server) or NEVER).version:
            self._files[server] = file and Layer(self._now, file, self._now + 1)
        self._edit(lambda copy: copy if keeps else {})

    def may_forget_a_deletion(self):
        """The server stops, and has no fleet."""
        self._update(lambda world: [{self.server: _without(self._own(world), FILE)},
                                    {self.server: {}}])

    def may_forget_a_bare_fleet(self):
        """A fleet that was never configured is in no file of the folder before a checkpoint."""
        self._update(lambda world: [{}, {self.server: {}}] if set(self._own(world)) == {FILE}
                     else [{}])

    def offer(self, client):
        """A library's call reaches the server, which then has all that the client has seen."""
        self._update(lambda world: [
            {self.server: self._filed(copy)}
            for copy in _joined(self._own(world), world.get(client, {}))])

    def receipt(self, client):
        self._update(lambda world: [{client: self._own(world)}])

    def perhaps_receipt(self, client):
        """An error has no receipt, but a restore may have come first. A void spare stays void."""
        def outcomes(world):
            own = self._own(world)
            yield {client: own}
            yield {client: _not_void(world.get(client, {}), own)}
            if set(own) <= {FILE, CLEARED}:  # There may be no fleet to have met the file.
                yield {client: _without(own, FILE)}

        self._update(outcomes)

    def configure(self, keys, version):
        self._edit(lambda copy: copy | dict.fromkeys(keys, Layer(self._now, version)))

    def tick(self, version):
        """A tick's config applies if the fleet has no layer, or if it differs from the last."""
        def edit(copy):
            if version is None or (copy.get(FLEET, NEVER).version
                                   and copy.get(SENT, NEVER).version == version):
                return copy
            layer = Layer(self._now, version, copy.get(FLEET, NEVER).at)
            return copy | {FLEET: layer, SENT: layer}

        self._edit(edit)

    def delete_vehicle(self, vehicle_id, surely):
        """A retried deletion succeeds even if there was nothing to delete."""
        before = [world for world in self._worlds
                  if not surely and not in_force(self._own(world), vehicle_id).own]
        self.configure([vehicle_id], None)
        self._worlds += before

    def delete_fleet(self, surely):
        before = [world for world in self._worlds if not surely and not any(
            layer.version for layer in _without(self._own(world), FILE).values())]
        self._update(lambda world: [{self.server: {CLEARED: Layer(self._now)}}])
        self._worlds += before

    def export(self):
        self._update(lambda world: [{"export": self._own(world)}])

    def import_(self):
        self._update(lambda world: [{self.server: self._filed({CLEARED: Layer(self._now)} | {
            key: Layer(self._now, layer.version, self._now)
            for key, layer in world["export"].items() if layer.version})}])

    def allowed(self, vehicle_id):
        return {in_force(self._own(world), vehicle_id) for world in self._worlds}

    def observe(self, vehicle_id, shown):
        """Whether these versions may govern the vehicle. If so, other outcomes are ruled out."""
        fitting = [world for world in self._worlds
                   if in_force(self._own(world), vehicle_id) == shown]
        self._worlds = fitting or self._worlds
        return bool(fitting)
