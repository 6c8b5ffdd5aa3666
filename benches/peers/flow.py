"""A minimum cut between two sets of nodes, by OR-Tools."""

import numpy as np
import shapes
from ortools.graph.python.max_flow import SimpleMaxFlow
from shapes import Graph, Nodes


def maximum_flow(graph: Graph, sources: Nodes, targets: Nodes) -> int:
    source, sink, flow = shapes.size(graph), shapes.size(graph) + 1, SimpleMaxFlow()
    tails = np.concatenate([graph[0], np.full(len(sources), source), targets])
    heads = np.concatenate([graph[1], sources, np.full(len(targets), sink)])
    flow.add_arcs_with_capacity(tails, heads, np.ones(len(tails), dtype=np.int64))
    assert flow.solve(source, sink) == flow.OPTIMAL
    return int(flow.optimal_flow())
