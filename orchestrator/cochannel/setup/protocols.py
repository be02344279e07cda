"""The built-in protocols, and what each needs and serves.

Classes are named, and loaded on first use, since `--help` reads this table.
"""

import pkgutil
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

from cochannel.errors import InputError
from cochannel.inputs.features import (
    ALLOWED,
    CONTRARY,
    DEMANDS,
    EXACT,
    GROUPS,
    PENALTIES,
    SEPARATIONS,
)
from cochannel.inputs.wording import quoted, suggestion
from cochannel.options.declaring import declared
from cochannel.options.running import Leases

if TYPE_CHECKING:
    from cochannel_agents.core.protocol import Protocol


class Form(NamedTuple):
    cell: "str | type[Protocol]"
    """The class, or its name under `cochannel_agents.protocols`."""
    central: str | None = None
    """That of its central agent, under `cochannel.central`."""

    @property
    def cell_class(self) -> "type[Protocol]":
        cell = self.cell
        return _loaded(f"cochannel_agents.protocols.{cell}") if isinstance(cell, str) else cell

    @property
    def central_class(self) -> "type[Protocol]":
        return _loaded(f"cochannel.central.{self.central}")


class Entry(NamedTuple):
    plain: Form
    with_needs: Form | None = None
    """For cells with demands and constraints. Plain colouring keeps smaller messages."""
    serves: tuple[str, ...] = ()
    """The constraints that it keeps."""
    objectives: tuple[str, ...] = ()
    """If it has a choice. The first is the default."""
    takes: Collection[str] = ()
    """Options that only the protocols which list them here have a use for."""
    leases: bool = False
    """Whether a spectrum broker leases the channels to its cells."""
    max_deliveries: int | None = None
    """Where each cell passes on what each neighbour says."""
    spared: tuple[str, ...] = ()
    """The kinds of fault that it does not claim to stand. A hunt draws them only if asked to."""
    notices_within: int = 0
    """The rounds after a fault for which its cells may still be settled, and yet go on to react."""
    explores: bool = False
    """Whether its cells try other channels for ever, and so never all settle."""
    wifi: Literal["apart", "shares"] | None = None
    """If it serves overlapping channels and fixed cells: whether it will settle in a conflict."""
    sharing: Form | None = None
    """For the fewest conflicts on a Wi-Fi band."""

    @property
    def forms(self) -> list[Form]:
        return [form for form in (self.plain, self.with_needs, self.sharing) if form]

    @property
    def aims(self) -> tuple[str, ...]:
        return self.objectives or (self.plain.cell_class.objective,)

    def has_use_for(self, key: str) -> bool:
        return key in self.takes or not any(key in each.takes for each in TABLE.values())


_SCANNING = ("sense_miss",)

TABLE = {
    "dlf": Entry(
        Form("dlf:Dlf"),
        with_needs=Form("spaced_dlf:SpacedDlf"),
        serves=(DEMANDS, SEPARATIONS, ALLOWED),
        objectives=("count", "span"),
        spared=("deaf",),
        wifi="apart",
    ),
    "dha": Entry(Form("dha:Dha"), spared=("pause", "deaf")),
    "mif": Entry(Form("mif:Mif"), wifi="shares"),
    "mif-local": Entry(Form("mif_local:MifLocal"), max_deliveries=200_000_000, wifi="shares"),
    "anneal": Entry(
        Form("anneal:Anneal"),
        objectives=("interference", "throughput"),
        takes=_SCANNING,
        notices_within=130,
        wifi="shares",
    ),
    "central": Entry(
        Form("central:Central", "slot_planner:CentralAgent"),
        with_needs=Form("spaced_central:SpacedCentral", "allotter:SpacedAgent"),
        serves=(DEMANDS, SEPARATIONS, ALLOWED, EXACT, PENALTIES),
        objectives=("count", "span", "interference"),
        takes=("method",),
        wifi="apart",
        sharing=Form("wifi_central:WifiCentral", "wifi_planner:WifiAgent"),
    ),
    "ch": Entry(Form("ch:Ch", "ch_agent:ChAgent")),
    "drh": Entry(Form("drh.cell:Drh"), takes=("horizon",)),
    "lease": Entry(
        Form("lease:Station", "spectrum_broker:SpectrumBroker"),
        serves=(DEMANDS, PENALTIES, GROUPS, CONTRARY),
        takes=declared(Leases),
        leases=True,
    ),
    "random": Entry(Form("baselines.random_choice:RandomChoice"), wifi="shares"),
    "least-congested": Entry(
        Form("baselines.least_congested:LeastCongested"),
        takes=_SCANNING,
        spared=("band",),
        wifi="shares",
    ),
    "cfl": Entry(Form("baselines.cfl:Cfl"), takes=_SCANNING, spared=("band",), wifi="shares"),
    "dsa": Entry(Form("baselines.dsa:Dsa"), spared=("band",), wifi="shares"),
    "mgm": Entry(Form("baselines.mgm:Mgm"), spared=("band",), wifi="shares"),
    "thompson": Entry(Form("baselines.thompson:Thompson"), explores=True, wifi="shares"),
    "exp3": Entry(Form("baselines.exp3:Exp3"), explores=True, wifi="shares"),
}


def entry_of(name: str) -> Entry:
    """For a user's protocol this runs its file, so the name must never come from a message."""
    from cochannel.setup.user_protocol import is_own, own_protocol

    if is_own(name):
        own = own_protocol(name)
        takes = ("horizon",) * bool(own.looks_ahead) + _SCANNING * (own.senses is True)
        return Entry(Form(own), takes=takes, spared=("band",))
    if name not in TABLE:
        hint = suggestion(name, TABLE)
        raise InputError(f"unknown protocol {quoted(name)}{hint}; choose from {', '.join(TABLE)}")
    return TABLE[name]


def built_in() -> "dict[str, type[Protocol]]":
    """The plain form of each."""
    return {name: entry.plain.cell_class for name, entry in TABLE.items()}


def central_class(name: str, cell: "type[Protocol]") -> "type[Protocol]":
    """The central agent for cells of this built-in protocol, in this one of its forms."""
    forms = TABLE[name].forms
    return next((form for form in forms if form.cell_class is cell), forms[0]).central_class


def those(fit: Callable[[Entry], object], last: str = "or") -> str:
    """The names of the protocols that fit, such as `dha, ch or drh`."""
    names = [name for name, entry in TABLE.items() if fit(entry)]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def takers(key: str, last: str = "or") -> str:
    return those(lambda entry: entry.objectives if key == "objective" else key in entry.takes, last)


def _loaded(name: str) -> "type[Protocol]":
    return cast("type[Protocol]", pkgutil.resolve_name(name))
