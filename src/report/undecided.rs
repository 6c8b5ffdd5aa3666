//! What takes a query out of the testable classes, and what to change.

use super::diagnostic::{Mark, snippet};
use super::style::{Style, bullet, heading, wrapped};
use crate::classify::Doubt;
use crate::diagnostic::{Sources, Span};
use crate::program::{Obstacle, ObstacleKind};

const STILL_RUNS: &str = "`test` still runs, by anchors, with no bound on its cost.";
const RUN_ANYWAY: &str = "Run `test` anyway. It uses anchors, whose results are as sure as ever, but whose cost has no bound.";

pub fn text(doubt: Doubt, sources: &Sources, style: Style) -> String {
    match doubt {
        Doubt::Budget => {
            format!("\n{}", wrapped(&format!("A larger `--budget` may settle it. {STILL_RUNS}"), 2))
        }
        Doubt::Constants | Doubt::Guards => format!("\n{}", wrapped(STILL_RUNS, 2)),
        Doubt::Outside(Obstacle { kind, span }) => explained(kind, span, "", sources, style),
    }
}

/// The report for `[r+](X, X)`.
pub fn cycle(span: Span, sources: &Sources, style: Style) -> String {
    let why = "A graph can be far from acyclic, and yet have only long cycles. A few probes then see nothing but \
               trees, as they would in an acyclic graph.";
    explained(
        ObstacleKind::PathOnCycle,
        span,
        &(heading("Why", style) + &wrapped(why, 2)),
        sources,
        style,
    )
}

fn explained(kind: ObstacleKind, span: Span, why: &str, sources: &Sources, style: Style) -> String {
    let mark = Mark { span, text: kind.label().to_owned(), is_primary: true };
    let changes: String =
        changes(kind).iter().chain(&[RUN_ANYWAY]).map(|it| bullet(it, None)).collect();
    heading("Where", style)
        + &snippet(vec![mark], sources, style)
        + why
        + &heading("What you can do", style)
        + &changes
}

fn changes(kind: ObstacleKind) -> &'static [&'static str] {
    match kind {
        ObstacleKind::Condition | ObstacleKind::LooseNegation => &[
            "Drop it. The query then matches more, so if it has no match, neither has yours.",
            "Or store the joined rows as one relation. A condition or a negation on the columns of one stored atom \
             is a guard, which keeps a query testable.",
        ],
        ObstacleKind::DerivedNegation => &[
            "Drop it. The query then matches more, so if it has no match, neither has yours.",
            "Or store what is negated: write it out with `eval --format csv`, and `@load` that. A negated stored atom \
             on the columns of one other atom is a guard, which keeps a query testable.",
        ],
        ObstacleKind::Aggregate => &[
            "Store the aggregate: write it out with `eval --format csv`, and `@load` that. A condition on its columns is \
             then a guard, which keeps a query testable.",
        ],
        ObstacleKind::Recursion(_) => &[
            "Give the recursive relation one column, like `tainted(X)`, or make it a path, like `edge+`. Without a count of \
             steps or an order of times it matches more, so if that has no match, neither has yours.",
        ],
        ObstacleKind::PathOnCycle => &[
            "Put a constant at one end, as in `[edge+](ann, ann)`. That is a path from one place, which is testable.",
            "Use `eval`. It finds all constants on a cycle, `[edge+](X, X)`, in linear time.",
        ],
    }
}
