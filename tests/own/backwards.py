"""A planner that none of ours could be taken for: it fills the band from the top."""


def backwards(graph, channels):
    plan = {cell: graph.nodes[cell]["channel"] for cell in graph if graph.nodes[cell]["fixed"]}
    for cell in sorted(set(graph) - set(plan)):
        around = [plan.get(other) for other in graph[cell]]
        plan[cell] = min(reversed(channels or range(1, 100)), key=around.count)
    return plan
