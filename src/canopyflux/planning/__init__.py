"""From a call to a graph, and from the graph to a labelled result."""
