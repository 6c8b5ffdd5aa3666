//! What takes a query out of the testable classes, and what to change.

use super::diagnostic::{Mark, snippet};
use super::style::{Style, bullet, heading, wrapped};
use crate::classify::Doubt;
use crate::diagnostic::Span;
use crate::program::{Obstacle, ObstacleKind};
use crate::session::CheckReport;

const STILL_RUNS: &str = "`test` still runs, by anchors, with no bound on its cost.";
const DROP: &str =
    "Drop it. The query then matches more, so if it has no match, neither has yours.";
const RUN_ANYWAY: &str = "Run `test` anyway. It uses anchors, whose results are as sure as ever, but whose cost has no bound.";

pub fn text(doubt: Doubt, report: &CheckReport, style: Style) -> String {
    match doubt {
        Doubt::Budget => {
            format!("\n{}", wrapped(&format!("A larger `--budget` may settle it. {STILL_RUNS}"), 2))
        }
        Doubt::Constants | Doubt::Guards => format!("\n{}", wrapped(STILL_RUNS, 2)),
        Doubt::Outside(Obstacle { kind, span }) => explained(kind, span, "", report, style),
    }
}

/// The report for `[r+](X, X)`.
pub fn cycle(span: Span, report: &CheckReport, style: Style) -> String {
    let why = "A graph can be far from acyclic, and yet have only long cycles. A few probes then see nothing but \
               trees, as they would in an acyclic graph.";
    explained(
        ObstacleKind::PathOnCycle,
        span,
        &(heading("Why", style) + &wrapped(why, 2)),
        report,
        style,
    )
}

fn explained(
    kind: ObstacleKind,
    span: Span,
    why: &str,
    report: &CheckReport,
    style: Style,
) -> String {
    let mark = Mark { span, text: kind.label().to_owned(), is_primary: true };
    let is_filter = matches!(
        kind,
        ObstacleKind::Condition | ObstacleKind::LooseNegation | ObstacleKind::DerivedNegation
    );
    let dropping =
        (is_filter && !report.source.written.is_read_by_questions(span)).then_some(&DROP);
    let all = dropping.into_iter().chain(changes(kind)).chain([&RUN_ANYWAY]);
    let changes: String = all.map(|it| bullet(it, None)).collect();
    heading("Where", style)
        + &snippet(vec![mark], &report.texts, style)
        + why
        + &heading("What you can do", style)
        + &changes
}

fn changes(kind: ObstacleKind) -> &'static [&'static str] {
    match kind {
        ObstacleKind::Condition | ObstacleKind::LooseNegation => &[
            "Store the joined rows as one relation. A condition or a negation on the columns of one stored atom \
             is a guard, which keeps a query testable.",
        ],
        ObstacleKind::DerivedNegation => &[
            "Store what is negated: write it out with `eval --format csv`, and `@load` that. A negated stored atom \
             on the columns of one other atom is a guard, which keeps a query testable.",
        ],
        ObstacleKind::Aggregate => &[
            "Store the aggregate: write it out with `eval --format csv`, and `@load` that. A condition on its columns is \
             then a guard, which keeps a query testable.",
        ],
        ObstacleKind::Computation => &[
            "Compute it from the columns of one stored atom, and only compare it with constants or with that atom's \
             other columns. That is a guard, which keeps a query testable.",
            "Store the computed rows: write them out with `eval --format csv`, and `@load` that.",
        ],
        ObstacleKind::Recursion(_) => &[
            "Give the recursive relation one column, like `tainted(X)`, or make it a path, like `edge+`. That is \
             another query, so check with `eval` that it finds what you need.",
        ],
        ObstacleKind::PathOnCycle => &[
            "Put a constant at one end, as in `[edge+](ann, ann)`. That is a path from one place, which is testable.",
            "Use `eval`. It finds all constants on a cycle, `[edge+](X, X)`, in linear time.",
        ],
    }
}
