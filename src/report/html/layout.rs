//! Places the boxes and lines of a figure.
//!
//! Figures are chains, small cycles and small trees, so a grid of their layers is enough. The general
//! layout crates neither wrap a chain to a width nor reserve room for the labels of edges.

use super::geometry::{Curve, Frame, Point};
use crate::report::figure::NodeId;

/// The length of a line that shows on both sides of its label, together.
const STUBS: f64 = 44.0;
/// The room between boxes that no line joins.
const GAP: f64 = 10.0;

/// A figure, as far as its layout is concerned.
pub struct Sizes {
    pub layers: Vec<Vec<NodeId>>,
    pub nodes: Vec<Point>,
    /// Two different nodes, and the size of the label.
    pub edges: Vec<(NodeId, NodeId, Point)>,
}

#[derive(PartialEq)]
pub struct Layout {
    pub nodes: Vec<Frame>,
    /// Each line, and its label.
    pub edges: Vec<(Curve, Frame)>,
}

impl Sizes {
    /// Layers run from side to side and wrap, if that fits a width, and otherwise from top to bottom.
    pub fn lay_out(&self, width: f64) -> Layout {
        let centres = self.across(width).unwrap_or_else(|| self.down());
        let frames = centres.into_iter().zip(&self.nodes);
        let nodes = frames.map(|(centre, &size)| Frame { centre, size }).collect();
        let mut layout = Layout { nodes, edges: Vec::new() };
        for at in 0..self.edges.len() {
            let curve = self.curve(at, &layout.nodes);
            let label = layout.free_place(curve, self.edges[at].2);
            layout.edges.push((curve, label));
        }
        layout
    }

    fn largest_node(&self) -> Point {
        self.nodes.iter().copied().fold(Point::default(), Point::max)
    }

    fn largest_label(&self) -> Point {
        self.edges.iter().map(|edge| edge.2).fold(Point::default(), Point::max)
    }

    /// From one node to its neighbour.
    fn pitch(&self) -> Point {
        self.largest_node() + self.largest_label() + Point::new(STUBS, STUBS)
    }

    /// Rows run back and forth, so that the edge from one to the next is short. That edge would cross
    /// other nodes unless both of its layers have only one.
    fn across(&self, width: f64) -> Option<Vec<Point>> {
        let pitch = self.pitch();
        let last = ((width - self.largest_node().x) / pitch.x).floor().max(0.0);
        let (mut rows, mut column, mut step) = (vec![Vec::new()], -1.0, 1.0);
        for (at, layer) in self.layers.iter().enumerate() {
            if (0.0..=last).contains(&(column + step)) {
                column += step;
            } else if layer.len() == 1 && self.layers[at - 1].len() == 1 {
                step = -step;
                rows.push(Vec::new());
            } else {
                return None;
            }
            rows.last_mut()?.push((column, layer));
        }
        let (mut centres, mut top) = (vec![Point::default(); self.nodes.len()], 0.0);
        for row in rows {
            let height = row.iter().map(|(_, layer)| layer.len()).max().unwrap_or(0) as f64;
            for (column, layer) in row {
                for (node, offset) in centred(layer) {
                    let line = top + height / 2.0 + offset;
                    centres[node.0] = Point::new(column * pitch.x, line * pitch.y);
                }
            }
            top += height;
        }
        Some(centres)
    }

    fn down(&self) -> Vec<Point> {
        let (mut centres, pitch) = (vec![Point::default(); self.nodes.len()], self.pitch());
        for (line, layer) in self.layers.iter().enumerate() {
            let is_joined =
                self.edges.iter().any(|(a, b, _)| layer.contains(a) && layer.contains(b));
            // The labels of two edges from one node are half as far apart as their ends.
            let least = self.largest_node().x.max(2.0 * self.largest_label().x) + 2.0 * GAP;
            let apart = if is_joined { least.max(pitch.x) } else { least };
            for (node, offset) in centred(layer) {
                centres[node.0] = Point::new(offset * apart, line as f64 * pitch.y);
            }
        }
        centres
    }

    /// An edge bends to pass a node, or to keep clear of other edges between the same two.
    fn curve(&self, at: usize, frames: &[Frame]) -> Curve {
        let (from, to, _) = self.edges[at];
        let (low, high) = (from.min(to), from.max(to));
        let (a, b) = (frames[low.0].centre, frames[high.0].centre);
        let normal = (b - a).unit().normal();

        let is_twin = |&other: &usize| {
            [(low, high), (high, low)].contains(&(self.edges[other].0, self.edges[other].1))
        };
        let twins: Vec<usize> = (0..self.edges.len()).filter(is_twin).collect();
        let labels =
            twins.iter().map(|&twin| self.edges[twin].2).fold(Point::default(), Point::max);
        let lane = labels.extent(normal) + GAP;
        let rank = twins.iter().take_while(|&&twin| twin != at).count() as f64;

        let places = |layer: &Vec<NodeId>| {
            let place = |node| layer.iter().position(|&it| it == node);
            place(low).zip(place(high))
        };
        let bend = match self.layers.iter().find_map(places) {
            Some((a, b)) if a.abs_diff(b) > 1 => {
                self.largest_node().extent(normal) / 2.0 + GAP + (rank + 0.5) * lane
            }
            _ => (rank - (twins.len() - 1) as f64 / 2.0) * lane,
        };
        let control = (a + b) * 0.5 + normal * (2.0 * bend);
        let (start, end) = (frames[from.0].exit(control), frames[to.0].exit(control));
        // Midway between the boxes, which may differ in size, and as far out as the bend asks.
        let middle = (start + end) * 0.5;
        let risen = (middle - a).x * normal.x + (middle - a).y * normal.y;
        Curve { start, control: middle + normal * (2.0 * (bend - risen)), end }
    }
}

/// Each node with its place, counted from the middle of its layer.
fn centred(layer: &[NodeId]) -> impl Iterator<Item = (NodeId, f64)> {
    let middle = (layer.len() - 1) as f64 / 2.0;
    layer.iter().enumerate().map(move |(at, &node)| (node, at as f64 - middle))
}

impl Layout {
    fn frames(&self) -> impl Iterator<Item = Frame> {
        self.nodes.iter().copied().chain(self.edges.iter().map(|edge| edge.1))
    }

    /// The place for a label that is nearest to the middle of its line and covers nothing, if any does.
    fn free_place(&self, curve: Curve, size: Point) -> Frame {
        let places =
            [0.5, 0.35, 0.65, 0.22, 0.78].map(|time| Frame { centre: curve.at(time), size });
        let is_free = |place: &Frame| self.frames().all(|other| !other.overlaps(*place));
        places.into_iter().find(is_free).unwrap_or(places[0])
    }

    /// The box around everything.
    pub fn bounds(&self) -> Frame {
        let corners = self.frames().flat_map(|frame| [frame.top_left(), frame.bottom_right()]);
        let all: Vec<Point> = corners.chain(self.edges.iter().map(|edge| edge.0.at(0.5))).collect();
        let [low, high] = [Point::min, Point::max]
            .map(|pick| all.iter().copied().reduce(pick).unwrap_or_default());
        Frame { centre: (low + high) * 0.5, size: high - low + Point::new(GAP, GAP) }
    }
}
