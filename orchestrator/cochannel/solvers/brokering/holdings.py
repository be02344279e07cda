"""Who holds which channels, with no conflict at any moment."""

from collections import Counter

from cochannel.solvers.brokering.market import Market, Masks, places


class Holdings:
    """It starts from as much of `start` as is valid, with a channel pinned for each group."""

    def __init__(self, market: Market, start: Masks | None = None) -> None:
        self.market = market
        count = len(market.least)
        self.held = [0] * count
        self.pinned = [0] * count
        """The channel that a station shares with its soft-handoff group."""
        self.most = list(market.most)
        """0 in a group for which no common channel was found."""
        self.holders: list[set[int]] = [set() for _ in market.band]
        self.served = [0] * len(market.entitled)
        """By provider."""
        self._around: list[tuple[int, int] | None] = [None] * count
        start = start or [0] * count
        self._pin_groups(start)
        for cell, mask in enumerate(start):
            self.add(cell, mask & self.free(cell))
        for cell in range(count):
            self._trim(cell)

    def around(self, cell: int) -> tuple[int, int]:
        """The channels that at least one neighbour holds, and those that at least two hold."""
        found = self._around[cell]
        if found is None:
            once = twice = 0
            for other in self.market.neighbours[cell]:
                twice |= once & self.held[other]
                once |= self.held[other]
            found = self._around[cell] = once, twice
        return found

    def unheld(self, cell: int) -> int:
        return self.market.allowed[cell] & ~self.held[cell]

    def free(self, cell: int) -> int:
        return self.unheld(cell) & ~self.around(cell)[0]

    def surplus(self, cell: int) -> int:
        return self.held[cell].bit_count() - self.market.least[cell]

    def room(self, cell: int) -> int:
        return self.most[cell] - self.held[cell].bit_count()

    def add(self, cell: int, mask: int) -> None:
        for place in places(mask):
            self.holders[place].add(cell)
        self._set(cell, self.held[cell] | mask)

    def add_to_all(self, cells: list[int], place: int) -> None:
        """One channel for many stations, none of which holds it yet."""
        if cells:
            self.holders[place].update(cells)
            for cell in cells:
                self.held[cell] |= 1 << place
                self.served[self.market.provider[cell]] += 1
            self._around = [None] * len(self.held)

    def remove(self, cell: int, mask: int) -> None:
        for place in places(mask):
            self.holders[place].remove(cell)
        self._set(cell, self.held[cell] & ~mask)

    def _set(self, cell: int, mask: int) -> None:
        if mask != self.held[cell]:
            gained = mask.bit_count() - self.held[cell].bit_count()
            self.served[self.market.provider[cell]] += gained
            self.held[cell] = mask
            for other in self.market.neighbours[cell]:
                self._around[other] = None

    def _pin_groups(self, start: Masks) -> None:
        """Groups that share a channel already go first, and then those with most neighbours."""
        market = self.market

        def urgency(group: list[int]) -> tuple[bool, int]:
            common = -1
            for cell in group:
                common &= start[cell]
            return not common, -sum(len(market.neighbours[cell]) for cell in group)

        for group in sorted(market.groups, key=urgency):
            options = -1
            kept: Counter[int] = Counter()
            for cell in group:
                options &= self.free(cell)
                kept.update(places(start[cell]))
            for other in set().union(*(market.links[cell] for cell in group)):
                kept.subtract(places(start[other]))
            for cell in group:
                self.most[cell] *= bool(options)
            if options:
                shared = 1 << max(places(options), key=kept.__getitem__)
                for cell in group:
                    self.pinned[cell] = shared
                    self.add(cell, shared)

    def _trim(self, cell: int) -> None:
        """Past its maximum, a station gives up the channels that most neighbours could take."""
        if (excess := -self.room(cell)) > 0:
            loose = self.held[cell] & ~self.pinned[cell]
            takers: Counter[int] = Counter()
            for other in self.market.neighbours[cell]:
                if self.room(other) > 0:
                    takers.update(places(loose & ~self.around(other)[1]))
            ranked = sorted(places(loose), key=lambda place: (takers[place], place))
            self.remove(cell, sum(1 << place for place in ranked[-excess:]))
