//! Plans, certificates and witnesses as Graphviz graphs.

use std::fmt::{self, Display};

use petgraph::dot::{Config, Dot};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::classify::{Colouring, Finding};
use crate::eval::Derivation;
use crate::program::Rules;
use crate::session::{CheckReport, TestReport};
use crate::store::Fact;
use crate::syntax::{Constant, RelationName, joined};

/// Fills that colour-blind readers can tell apart (Okabe and Ito); the label has the number too.
const FILLS: [&str; 6] = ["#e69f00", "#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#d55e00"];

/// A label, and the attributes that go with it. petgraph escapes the label.
struct Node(String, String);

impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Default)]
struct Drawing {
    graph: DiGraph<Node, String>,
    named: FxHashMap<String, NodeIndex>,
}

impl Drawing {
    fn add(&mut self, label: &str, attributes: &str) -> NodeIndex {
        self.graph.add_node(Node(literal(label), attributes.to_owned()))
    }

    /// The one node with a label.
    fn node(&mut self, label: &str, attributes: &str) -> NodeIndex {
        if !self.named.contains_key(label) {
            let node = self.add(label, attributes);
            self.named.insert(label.to_owned(), node);
        }
        self.named[label]
    }

    fn edge(&mut self, from: NodeIndex, to: NodeIndex, label: impl Display) {
        self.graph.add_edge(from, to, literal(&label.to_string()));
    }

    fn finish(mut self, title: &str) -> String {
        self.add(title, "shape = plaintext");
        let attributes = |_, (_, node): (NodeIndex, &Node)| node.1.clone();
        let config = [Config::RankDir(petgraph::dot::RankDir::LR)];
        Dot::with_attr_getters(&self.graph, &config, &|_, _| String::new(), &attributes).to_string()
    }

    /// A binary fact is an edge; any other is a box, with a numbered edge to each of its constants.
    fn facts<'a>(&mut self, facts: impl Iterator<Item = &'a Fact>, colouring: Option<&Colouring>) {
        for fact in facts {
            let mut node = |constant: &str| match colouring
                .and_then(|colouring| colouring.colours.get(constant))
            {
                Some(colour) => {
                    let fill = FILLS[(colour - 1) % FILLS.len()];
                    self.node(
                        &format!("{} ({colour})", Constant(constant)),
                        &format!("style = filled fillcolor = \"{fill}\""),
                    )
                }
                None => self.node(&Constant(constant).to_string(), ""),
            };
            let nodes: Vec<NodeIndex> = fact.constants().map(&mut node).collect();
            let name = RelationName(fact.relation());
            if let [from, to] = nodes[..] {
                self.edge(from, to, name);
            } else {
                let hub = self.add(&name.to_string(), "shape = box");
                (1..)
                    .zip(nodes)
                    .for_each(|(column, node): (usize, _)| self.edge(hub, node, column));
            }
        }
    }

    /// Relations are nodes, and a step rule is an edge, which forks if it has several subgoals.
    fn steps(&mut self, steps: &Rules) {
        for rule in &steps.rules {
            let names = rule.distinct_names();
            let probed = rule.body.iter().filter(|atom| steps.is_probed(atom));
            let label = joined(probed.map(|atom| steps.show_literal(atom, &names)), ", ");
            let head = self.node(&steps.show_relation(rule.head.relation), "");
            let subgoals: Vec<_> = steps
                .subgoals(rule)
                .map(|atom| (self.node(&steps.show_relation(atom.relation), ""), atom))
                .collect();
            let next = match subgoals[..] {
                [] => self.node("✓", "shape = doublecircle"),
                [(only, _)] => only,
                _ => {
                    let fork = self.add("and", "shape = diamond");
                    subgoals.iter().for_each(|&(node, atom)| {
                        self.edge(fork, node, steps.show_literal(atom, &names))
                    });
                    fork
                }
            };
            self.edge(head, next, label);
        }
    }
}

/// Graphviz reads `&amp;` as an entity even in a plain label.
fn literal(label: &str) -> String {
    label.replace('&', "&amp;")
}

pub fn check(report: &CheckReport) -> String {
    let mut drawing = Drawing::default();
    match &report.classification.finding {
        Finding::Testable(testable) => drawing.steps(&testable.plan.steps),
        Finding::Untestable { certificate, .. } => {
            drawing.facts(certificate.facts.iter(), certificate.colouring.as_ref())
        }
        Finding::Cycle(_) | Finding::Undecided(_) => {}
    }
    drawing.finish(&format!("{}: {}", report.query, report.verdict().as_str()))
}

pub fn test(report: &TestReport) -> String {
    let mut drawing = Drawing::default();
    drawing.facts(report.witness(), None);
    drawing.finish(&format!("{}: {}", report.query, report.outcome().as_str()))
}

pub fn why(query: &str, found: Option<&Derivation>) -> String {
    let mut drawing = Drawing::default();
    drawing.facts(found.into_iter().flat_map(Derivation::facts), None);
    let note = found.filter(|it| !it.is_shortest()).map_or("", |_| "; a shorter witness may exist");
    drawing.finish(&format!("{query}: {}{note}", found.is_some()))
}
