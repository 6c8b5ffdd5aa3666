//! A plan as a figure.

use super::{Caption, Figure, Shape};
use crate::program::Rules;
use crate::syntax::joined;

impl Figure {
    /// Relations are nodes, and a step rule is an edge, which forks if it has several subgoals.
    pub(super) fn of_plan(steps: &Rules) -> Self {
        let mut figure = Self::default();
        let relation = |figure: &mut Self, relation| {
            let name = steps.show_relation(relation);
            figure.node(&name, &name, Shape::Plain)
        };
        for rule in &steps.rules {
            let names = rule.distinct_names();
            let probed = rule.body.iter().filter(|atom| steps.is_probed(atom));
            let label = joined(probed.map(|atom| steps.show_literal(atom, &names)), ", ");
            let head = relation(&mut figure, rule.head.relation);
            let subgoals: Vec<_> =
                steps.subgoals(rule).map(|it| (relation(&mut figure, it.relation), it)).collect();
            let next = match subgoals[..] {
                [] => figure.node("", "✓", Shape::End),
                [(only, _)] => only,
                _ => {
                    let fork = figure.add(Caption::plain("and"), Shape::Fork);
                    for (node, atom) in subgoals {
                        figure.edge(fork, node, Caption::plain(steps.show_literal(atom, &names)));
                    }
                    fork
                }
            };
            figure.edge(head, next, Caption::plain(label));
        }
        figure
    }
}
