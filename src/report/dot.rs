//! Plans, certificates and witnesses as Graphviz graphs.

use petgraph::dot::{Config, Dot, RankDir};
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::EdgeRef;

use super::figure::{Figure, Node, Shape};
use crate::eval::Derivation;
use crate::session::{CheckReport, TestReport};
use crate::syntax::{Prefixes, abbreviated, joined};

/// The nodes of a path in one row.
const ROW: usize = 6;

/// A label without its middle, if it is very long. Graphviz refuses one of 16 KiB.
fn shortened(label: &str) -> String {
    const ENDS: usize = 200;
    let mut starts = label.char_indices().map(|(at, _)| at);
    match (starts.nth(ENDS), starts.nth_back(ENDS - 1)) {
        (Some(head), Some(tail)) => format!("{}…{}", &label[..head], &label[tail..]),
        _ => label.to_owned(),
    }
}

fn graph(figure: &Figure, title: &str) -> String {
    // petgraph escapes labels, but Graphviz reads `&amp;` as an entity even in a plain one.
    let literal = |label: &str| shortened(label).replace('&', "&amp;");
    let mut graph = DiGraph::<String, String>::new();
    for Node { name, tags, .. } in &figure.nodes {
        let tags = tags.iter().map(|tag| format!(" [{}]", tag.text));
        graph.add_node(literal(&(name.text.clone() + &joined(tags, ""))));
    }
    graph.add_node(literal(title));
    for edge in &figure.edges {
        let [from, to] = [edge.from, edge.to].map(|node| NodeIndex::new(node.0));
        graph.add_edge(from, to, literal(&edge.caption.text));
    }
    let rows = rows(figure);
    // An edge that orders nothing lets the next row start at the left again.
    let wrap = |_, edge: EdgeReference<String>| {
        let is_within = rows[edge.source().index()] == rows[edge.target().index()];
        if is_within { String::new() } else { "constraint = false".to_owned() }
    };
    let shape = |_, (node, _): (NodeIndex, &String)| {
        figure.nodes.get(node.index()).map_or("shape = plaintext".to_owned(), attributes)
    };
    Dot::with_attr_getters(&graph, &[Config::RankDir(RankDir::LR)], &wrap, &shape).to_string()
}

/// The row of each node. A row ends only where the figure is a path.
fn rows(figure: &Figure) -> Vec<usize> {
    let mut rows = vec![0; figure.nodes.len()];
    let (mut row, mut length, mut was_single) = (0, 0, false);
    for layer in figure.layers() {
        if length >= ROW && was_single && layer.len() == 1 {
            (row, length) = (row + 1, 0);
        }
        (length, was_single) = (length + 1, layer.len() == 1);
        layer.iter().for_each(|node| rows[node.0] = row);
    }
    rows
}

fn attributes(node: &Node) -> String {
    match node.shape {
        Shape::Plain => String::new(),
        Shape::Filled(fill) => format!("style = filled fillcolor = \"{fill}\""),
        Shape::Fact => "shape = box".to_owned(),
        Shape::Fork => "shape = diamond".to_owned(),
        Shape::End => "shape = doublecircle".to_owned(),
    }
}

pub fn check(report: &CheckReport) -> String {
    let query = abbreviated(&report.query, &report.prefixes);
    graph(&Figure::of_check(report), &format!("{query}: {}", report.verdict().as_str()))
}

pub fn test(report: &TestReport) -> String {
    let figure =
        Figure::of_witness(&Vec::from_iter(report.witness()), &report.prefixes, &report.labels());
    let query = abbreviated(&report.query, &report.prefixes);
    graph(&figure, &format!("{query}: {}", report.outcome().as_str()))
}

pub fn why(query: &str, found: Option<&Derivation>, prefixes: &Prefixes) -> String {
    let figure = found.map(|it| Figure::of_witness(&it.drawn_facts(), prefixes, &it.labels));
    let note = found.filter(|it| !it.is_shortest()).map_or("", |_| "; a shorter witness may exist");
    let query = abbreviated(query, prefixes);
    graph(&figure.unwrap_or_default(), &format!("{query}: {}{note}", found.is_some()))
}
