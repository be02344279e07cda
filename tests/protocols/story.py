"""A run of a healing protocol, told line by line."""

from harness import PROTOCOLS, failures, play


def overhear(part, name, listener):
    """Have the listener called just before this method or callback of a part."""
    original = getattr(part, name)

    def both(*args):
        listener(*args)
        original(*args)

    setattr(part, name, both)


def story(network, protocol, faults, **options):
    """What the cells do, between the faults. The hunt's judge must find nothing in the run."""
    lines = [(f.at, 0, f"-- {f.kind} {' '.join(c or 'central' for c in f.cells)}") for f in faults]

    class Told(PROTOCOLS[protocol]):
        def tell(self, words):
            lines.append((self.now, 1, f"{self.id} {words}"))

        def tune(self, *channels, at=None):
            if not self.hops:
                self.tell(f"is on channel {channels[0]}" if channels else "falls silent")
            super().tune(*channels, at=at)

        def __init__(self, *args):
            super().__init__(*args)
            self.known_as_forgotten = set()
            overhear(self.neighbours.retransmission, "on_lost", self.tell_of_lost)
            overhear(self.neighbours.detector, "on_membership", self.tell_of_membership)
            if self.hops:
                overhear(self.hopping, "join", self.tell_of_joining)
                overhear(self.hopping, "leave", self.tell_of_leaving)

        def tell_of_joining(self, slot, *_):
            over = slot.channels(self.settings)
            self.tell(f"hops over {' '.join(map(str, over))}, in place {slot.place}")

        def tell_of_leaving(self):
            if self.hopping.slot:
                self.tell("leaves its slot")

        def tell_of_lost(self):
            self.tell(f"gives up on {' '.join(n.id for n in self.neighbours if n.lost)}")

        def tell_of_membership(self, forgot):
            now, before = set(self.neighbours.detector.forgotten), self.known_as_forgotten
            if now != before:
                verb = "forgets" if now > before else "takes back"
                self.tell(f"{verb} {' '.join(sorted(now ^ before))}")
            self.known_as_forgotten = now

    result = play(network, protocol, faults, cls=Told, **options)
    assert failures(result) == []
    assert result.summary["collisions"] == 0
    lines.sort(key=lambda line: line[:2])
    return "".join(f"{time:5.1f} {words}".rstrip() + "\n" for time, _, words in lines)
