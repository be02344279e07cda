"""A run of a healing protocol, told line by line."""

from harness import PROTOCOLS, failures, play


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

        def take_seat(self, seat, **how):
            if self.hops:
                over = seat.channels(self.settings)
                self.tell(f"hops over {' '.join(map(str, over))}, in place {seat.place}")
            super().take_seat(seat, **how)

        def leave_seat(self):
            if self.hops and self.riding:
                self.tell("leaves its seat")
            super().leave_seat()

        def on_neighbour_lost(self):
            self.tell(f"gives up on {' '.join(n.id for n in self.neighbours.values() if n.lost)}")
            super().on_neighbour_lost()

        def on_roll(self, forgot):
            if (ghosts := set(self.ghosts)) != (before := vars(self).get("told", set())):
                verb = "forgets" if ghosts > before else "takes back"
                self.tell(f"{verb} {' '.join(sorted(ghosts ^ before))}")
            self.told = ghosts
            super().on_roll(forgot)

    result = play(network, protocol, faults, cls=Told, **options)
    assert failures(result) == []
    assert result.summary["collisions"] == 0
    lines.sort(key=lambda line: line[:2])
    return "".join(f"{time:5.1f} {words}".rstrip() + "\n" for time, _, words in lines)
