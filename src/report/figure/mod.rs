//! What a drawing shows, apart from how it looks: the graph that both DOT and SVG are made from.

mod facts;
mod plan;

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::classify::Finding;
use crate::session::CheckReport;
use crate::syntax::abbreviated;

/// Fills that colour-blind readers can tell apart (Okabe and Ito); the label has the number too.
const FILLS: [&str; 6] = ["#e69f00", "#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#d55e00"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A constant, or in a plan a relation.
    Plain,
    /// A constant of a certificate, with the fill for its colour.
    Filled(&'static str),
    /// A fact that is no edge.
    Fact,
    /// Where a plan goes on to several subgoals.
    Fork,
    /// Where a plan has succeeded.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stress {
    None,
    /// It is in the repair.
    Deleted,
    /// It stands for facts that are left out.
    Omitted,
}

#[derive(Clone, Debug)]
pub struct Caption {
    pub text: String,
    pub stress: Stress,
}

impl Caption {
    fn plain(text: impl ToString) -> Self {
        Self { text: text.to_string(), stress: Stress::None }
    }
}

#[derive(Debug)]
pub struct Node {
    pub name: Caption,
    pub shape: Shape,
    /// The facts about it alone, such as `flagged`.
    pub tags: Vec<Caption>,
}

#[derive(Debug)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub caption: Caption,
}

#[derive(Debug, Default)]
pub struct Figure {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// The nodes that are looked up, by the constant or relation that they stand for.
    named: FxHashMap<String, NodeId>,
}

impl Figure {
    /// The plan or the certificate. It is empty if there is neither.
    pub fn of_check(report: &CheckReport) -> Self {
        let mut figure = match &report.classification.finding {
            Finding::Testable(testable) => Self::of_plan(&testable.plan.steps),
            Finding::Untestable { certificate, .. } => Self::of_certificate(certificate),
            Finding::Cycle(_) | Finding::Undecided(_) => Self::default(),
        };
        let names = figure
            .nodes
            .iter_mut()
            .flat_map(|node| [&mut node.name].into_iter().chain(&mut node.tags));
        for caption in names.chain(figure.edges.iter_mut().map(|edge| &mut edge.caption)) {
            caption.text = abbreviated(&caption.text, &report.prefixes);
        }
        figure
    }

    fn add(&mut self, name: Caption, shape: Shape) -> NodeId {
        self.nodes.push(Node { name, shape, tags: Vec::new() });
        NodeId(self.nodes.len() - 1)
    }

    /// The one node for a key.
    fn node(&mut self, key: &str, name: impl ToString, shape: Shape) -> NodeId {
        if !self.named.contains_key(key) {
            let node = self.add(Caption::plain(name), shape);
            self.named.insert(key.to_owned(), node);
        }
        self.named[key]
    }

    fn edge(&mut self, from: NodeId, to: NodeId, caption: Caption) {
        self.edges.push(Edge { from, to, caption });
    }

    /// The nodes by their distance from one end, and each connected part after the other. So an edge
    /// stays within a layer or joins two neighbours, and a path has one node in each.
    pub fn layers(&self) -> Vec<Vec<NodeId>> {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for edge in &self.edges {
            neighbours[edge.from.0].push(edge.to);
            neighbours[edge.to.0].push(edge.from);
        }
        let from = |start: NodeId| {
            let mut layers: Vec<Vec<NodeId>> = Vec::new();
            let mut seen = FxHashSet::from_iter([start]);
            let mut queue = VecDeque::from([(start, 0)]);
            while let Some((node, depth)) = queue.pop_front() {
                layers.resize(depth + 1, Vec::new());
                layers[depth].push(node);
                let new = neighbours[node.0].iter().filter(|&&next| seen.insert(next));
                queue.extend(new.map(|&next| (next, depth + 1)));
            }
            layers
        };
        let (mut layers, mut is_placed) = (Vec::new(), vec![false; self.nodes.len()]);
        for first in (0..self.nodes.len()).map(NodeId) {
            if !is_placed[first.0] {
                // A derivation may begin in the middle of its chain.
                let own = from(first);
                let far = from(own[own.len() - 1][0]);
                let near = from(far[far.len() - 1][0]);
                let longer = if near[0] < far[0] { near } else { far };
                let best = if longer.len() > own.len() { longer } else { own };
                best.iter().flatten().for_each(|node| is_placed[node.0] = true);
                layers.extend(best);
            }
        }
        layers
    }
}
