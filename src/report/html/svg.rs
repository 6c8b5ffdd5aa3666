//! A figure as inline SVG. Its text is monospaced, so that its width is known without a browser.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::geometry::{Curve, Frame, Point};
use super::layout::{Layout, Sizes};
use crate::report::figure::{Caption, Edge, Figure, Shape, Stress};
use crate::report::markup::escaped;

/// A character and a line of the style sheet's font.
const CELL: Point = Point { x: 7.9, y: 17.0 };
const NODE_PADDING: Point = Point { x: 22.0, y: 14.0 };
const LABEL_PADDING: Point = Point { x: 8.0, y: 2.0 };

/// A longer text is broken, and one of more lines loses its middle. A tooltip has all of it.
const LINE_CELLS: usize = 26;
const MOST_LINES: usize = 4;

/// The room for a drawing on a phone.
const NARROW: f64 = 320.0;
/// A drawing shrinks to this share of its size to fit, and beyond that it scrolls.
const SMALLEST_SCALE: f64 = 0.6;

/// The figure for a column of some width and, if that differs, once more for a phone.
pub fn drawing(figure: &Figure, width: f64, description: &str) -> String {
    let scene = Scene::new(figure);
    let [wide, narrow] = [width, NARROW].map(|width| scene.sizes.lay_out(width));
    let svgs = match wide == narrow {
        true => scene.svg(&wide, "any", description),
        false => scene.svg(&wide, "wide", description) + &scene.svg(&narrow, "narrow", description),
    };
    format!("<div class=\"drawing\">\n{svgs}</div>\n")
}

/// The lines of text in one box, each with its class.
#[derive(Default)]
struct Block {
    lines: Vec<(String, &'static str)>,
    whole: Vec<String>,
}

impl Block {
    fn add(&mut self, sign: &str, caption: &Caption, plain: &'static str) {
        let (mark, class) = match caption.stress {
            Stress::Deleted => ("✕ ", "deleted"),
            Stress::None | Stress::Omitted => ("", plain),
        };
        let lines = broken(&format!("{mark}{sign}{}", caption.text));
        self.lines.extend(lines.into_iter().map(|line| (line, class)));
        self.whole.push(escaped(&caption.text));
    }

    fn size(&self) -> Point {
        let cells = self.lines.iter().map(|(line, _)| line.width()).max().unwrap_or(0);
        Point::new(cells as f64 * CELL.x, self.lines.len() as f64 * CELL.y)
    }

    fn svg(&self, frame: Frame, class: &str, attributes: &str) -> String {
        let (Point { x, y }, Point { x: width, y: height }) = (frame.top_left(), frame.size);
        let mut svg = format!(
            r#"<g class="{class}"><title>{}</title><rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" {attributes}/>"#,
            self.whole.join("\n")
        );
        let top = frame.centre.y - self.size().y / 2.0;
        for (number, (line, class)) in self.lines.iter().enumerate() {
            let (x, baseline) = (frame.centre.x, top + (number as f64 + 0.76) * CELL.y);
            svg += &format!(
                r#"<text class="{class}" x="{x:.0}" y="{baseline:.0}">{}</text>"#,
                escaped(line)
            );
        }
        svg + "</g>\n"
    }
}

fn broken(text: &str) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    // Only the start of the rest is measured, so that a long text takes linear time.
    loop {
        let mut cells = 0;
        let is_over = |c: char| {
            cells += c.width().unwrap_or(1);
            cells > LINE_CELLS
        };
        let Some(most) = rest.find(is_over) else { break };
        let after = |signs: &[char]| rest[..most].rfind(signs).filter(|&at| at >= most / 3);
        let between_atoms = rest[..most].rfind("),").map(|at| at + 1);
        let sign = between_atoms.or_else(|| after(&[' '])).or_else(|| after(&['/', '#', '-', '_']));
        let (line, next) = rest.split_at(sign.map_or(most, |at| at + 1));
        lines.push(line.trim_end().to_owned());
        rest = next.trim_start();
    }
    lines.extend((!rest.is_empty()).then(|| rest.to_owned()));
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES - 2..lines.len() - 1, ["…".to_owned()]);
    }
    lines
}

/// A figure with its text set. An edge from a node to itself is a line in that node.
struct Scene<'a> {
    figure: &'a Figure,
    nodes: Vec<Block>,
    edges: Vec<(&'a Edge, Block)>,
    sizes: Sizes,
}

impl<'a> Scene<'a> {
    fn new(figure: &'a Figure) -> Self {
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for node in &figure.nodes {
            let mut block = Block::default();
            block.add("", &node.name, "name");
            node.tags.iter().for_each(|tag| block.add("", tag, "tag"));
            nodes.push(block);
        }
        for edge in &figure.edges {
            if edge.from == edge.to {
                nodes[edge.from.0].add("↻ ", &edge.caption, "tag");
            } else {
                let mut block = Block::default();
                block.add("", &edge.caption, "tag");
                edges.push((edge, block));
            }
        }
        let label =
            |(edge, block): &(&Edge, Block)| (edge.from, edge.to, block.size() + LABEL_PADDING);
        let sizes = Sizes {
            layers: figure.layers(),
            nodes: nodes.iter().map(|block| block.size() + NODE_PADDING).collect(),
            edges: edges.iter().map(label).collect(),
        };
        Self { figure, nodes, edges, sizes }
    }

    fn svg(&self, layout: &Layout, class: &str, description: &str) -> String {
        let bounds = layout.bounds();
        let (Point { x, y }, Point { x: width, y: height }) = (bounds.top_left(), bounds.size);
        let mut svg = format!(
            r#"<svg class="{class}" role="img" aria-label="{}" viewBox="{x:.0} {y:.0} {width:.0} {height:.0}" width="{width:.0}" height="{height:.0}" style="min-width:{:.0}px">"#,
            escaped(description),
            width * SMALLEST_SCALE
        ) + "\n";
        let edges = || self.edges.iter().zip(&layout.edges);
        svg.extend(edges().map(|((edge, _), &(curve, _))| arrow(curve, edge.caption.stress)));
        svg.extend(edges().map(|((_, block), &(_, frame))| block.svg(frame, "label", r#"rx="4""#)));
        for ((node, block), &frame) in self.figure.nodes.iter().zip(&self.nodes).zip(&layout.nodes)
        {
            let (class, attributes) = match node.shape {
                Shape::Plain => ("node", r#"rx="9""#.to_owned()),
                Shape::Filled(fill) => ("node filled", format!(r#"rx="9" style="fill:{fill}""#)),
                Shape::Fact | Shape::Fork => ("node joint", String::new()),
                Shape::End => ("node end", r#"rx="15""#.to_owned()),
            };
            svg += &block.svg(frame, class, &attributes);
        }
        svg + "</svg>\n"
    }
}

fn arrow(Curve { start, control, end }: Curve, stress: Stress) -> String {
    const HEAD: Point = Point { x: 9.0, y: 4.5 };
    let class = match stress {
        Stress::None => "edge",
        Stress::Deleted => "edge deleted",
        Stress::Omitted => "edge omitted",
    };
    let way = (end - control).unit();
    let (base, side) = (end - way * HEAD.x, way.normal() * HEAD.y);
    let [start, control, left, right, base, end] =
        [start, control, base + side, base - side, base, end]
            .map(|Point { x, y }| format!("{x:.1},{y:.1}"));
    format!(
        "<g class=\"{class}\"><path d=\"M{start} Q{control} {base}\"/><polygon points=\"{left} {end} {right}\"/></g>\n"
    )
}
