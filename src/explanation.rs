//! The plans of an exact evaluation, as `mdl eval --explain` shows them.

use std::cell::Cell;
use std::rc::Rc;

/// In the order in which they were made. Whoever runs a plan keeps its counts up to date.
#[derive(Clone, Debug, Default)]
pub struct Explanation(Vec<Rc<Plan>>);

#[derive(Clone, Debug)]
pub struct Plan {
    pub kernel: Kernel,
    /// A rule, or what else it computes.
    pub subject: String,
    pub steps: Vec<Step>,
}

/// What runs a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// On demand, with a table for each call.
    Tables,
    /// On demand, from both ends of a walk.
    Frontiers,
    /// In bulk, on sets of single values.
    Bitmaps,
    /// In bulk, on sorted relations.
    Join,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub action: String,
    /// The rows that it was expected to give, where its planner estimates them.
    pub expected: Cell<Option<f64>>,
    pub found: Cell<u64>,
}

impl Explanation {
    /// A plan with some steps. One that was made before goes on with its counts.
    pub fn plan(
        &mut self,
        kernel: Kernel,
        subject: String,
        actions: impl IntoIterator<Item = String>,
    ) -> Rc<Plan> {
        let actions = Vec::from_iter(actions);
        let is_it = |plan: &&Rc<Plan>| {
            (plan.kernel, &plan.subject) == (kernel, &subject)
                && plan.steps.iter().map(|step| &step.action).eq(&actions)
        };
        self.0.iter().find(is_it).cloned().unwrap_or_else(|| {
            let step = |action| Step { action, expected: Cell::new(None), found: Cell::new(0) };
            let steps = actions.into_iter().map(step).collect();
            Rc::clone(self.0.push_mut(Rc::new(Plan { kernel, subject, steps })))
        })
    }

    pub fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.0.iter().map(|plan| &**plan)
    }
}

impl Step {
    pub fn expect(&self, rows: f64) {
        self.expected.set(Some(self.expected.get().unwrap_or(0.0) + rows));
    }

    pub fn count(&self, rows: u64) {
        self.found.set(self.found.get() + rows);
    }
}
