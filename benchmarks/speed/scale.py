"""The parts that measure us alone: size, and growth."""

import math
import statistics
from concurrent.futures import ThreadPoolExecutor

from fast_forward import heap_by_hour
from meter import BenchmarkError, measure_ours

from cochannel import load_network
from cochannel.launchers.broker_logs import log_sizes
from cochannel.options.running import RunOptions
from cochannel.setup.building import run_setup
from cochannel.setup.model import OWN_BROKERS

DEGREE = 10


def at_one_density(cells):
    return f"random:cells={cells},range={math.sqrt(DEGREE / math.pi / cells):.5f},seed=0"


def run(network, protocol, **options):
    readings, figures = measure_ours("run", {"network": network, "protocol": protocol, **options})
    return readings, figures, figures["result"]


def flaws(result):
    """What would make this run's figures misleading, each on a line of its own."""
    found = list(result["warnings"])
    if result["converged_s"] is None or result["conflicts"] or not result["complete"]:
        found.append("the run is incomplete, or did not settle without conflicts")
    return "".join(f"\n    warning: {each}" for each in found)


def size(arguments):
    print("\nSize, live: dlf on the embedded broker. It must end as it does in virtual time")
    for cells, options in ((500, {}), (5000, {"cells_per_process": 2500})):
        network = at_one_density(cells)
        readings, _, result = run(network, "dlf", marks={"ready": 0, "on": 1}, **options)
        same = result["assignment"] == run(network, "dlf", virtual=True)[2]["assignment"]
        print(
            f"  {cells:,} cells, {options.get('cells_per_process', 1):,} to a process, "
            f"{result['links']:,} links: start-up {readings['ready'].seconds:.1f} s, "
            f"round {result['settings']['round']:.2f} s, converged at {result['converged_s']} s, "
            f"{readings['on'].pss:,.0f} MiB of PSS, "
            f"{result['collisions']} collisions, "
            f"{'the same' if same else 'ANOTHER'} assignment{flaws(result)}",
            flush=True,
        )


def city(arguments):
    print("\nSize, virtual: dlf on a site list")
    if arguments.sites is None:
        raise BenchmarkError("give a site list with --sites")
    _, figures, result = run(arguments.sites, "dlf", virtual=True, range=arguments.range)
    peak = figures["peak"] / 1024
    print(
        f"  {result['cells']:,} cells, {result['links']:,} links: {figures['cpu']:.1f} CPU-s, "
        f"{result['messages']['delivered']:,} deliveries, {peak:,.0f} MiB of RSS at the peak"
        f"{flaws(result)}",
        flush=True,
    )


def growth(arguments):
    print("\nGrowth, virtual")
    fifty = at_one_density(50)
    for name, turns, protocol, runs in (
        ("dlf, 500 and 5,000 cells", 5, "dlf", [(at_one_density(n), None) for n in (500, 5000)]),
        (
            "dlf, 2,500 and 25,000 cells",
            1,
            "dlf",
            [(at_one_density(n), None) for n in (2500, 25000)],
        ),
        ("dha, 300 s and 3,000 s", 1, "dha", [(fifty, 300), (fifty, 3000)]),
    ):
        samples = [
            [run(network, protocol, virtual=True, duration=time)[1] for network, time in runs]
            for _ in range(arguments.repeats * turns)
        ]
        small, large = (statistics.median(each[i]["cpu"] for each in samples) for i in (0, 1))
        ratio = statistics.median(b["cpu"] / a["cpu"] for a, b in samples)
        few, many = (each["result"]["messages"]["delivered"] for each in samples[0])
        print(
            f"  {name}: {small:.2f} and {large:.2f} CPU-s, {ratio:.1f} times, for "
            f"{many / few:.1f} times the deliveries",
            flush=True,
        )


def memory(arguments):
    """Both brokers run at once. The first third of the run is for the processes to warm up."""
    length = arguments.long
    marks = {"early": length / 3, "late": length - 2}
    print(
        f"\nGrowth, live: MiB of heap under dha, at {marks['early']:.0f} s and {length - 2:.0f} s"
    )
    options = {"t_max": 0.25, "t_sense": 0.05, "duration": length, "marks": marks}
    with ThreadPoolExecutor() as threads:
        runs = {
            broker: threads.submit(run, at_one_density(20), "dha", broker=broker, **options)
            for broker in OWN_BROKERS
        }
    for broker, outcome in runs.items():
        readings, _, result = outcome.result()
        early, late = readings["early"].heap, readings["late"].heap
        parts = ", ".join(f"{role} {early[role]:.1f} and {late[role]:.1f}" for role in early)
        grown = sum(late.values()) / sum(early.values()) - 1
        hourly = (late["broker"] - early["broker"]) * 3600 / (marks["late"] - marks["early"])
        parts += f" ({hourly:+.1f} an hour)"
        hops = result["messages_by_kind"]["announce"]["published"]
        print(f"  {broker}, {hops:,} hops: {parts}; {grown:+.1%} in all")


def day(arguments):
    print("\nGrowth, fast forward: the embedded broker's MiB of heap under a day of that traffic")
    setup = run_setup(load_network(at_one_density(20)), "dha", RunOptions())
    heap = dict(heap_by_hour(20, log_sizes(setup)))
    figures = ", ".join(f"{size:.1f} at {hour} h" for hour, size in heap.items())
    print(f"  {figures}")
