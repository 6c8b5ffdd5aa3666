//! The plans of `mdl eval --explain`.

use serde_json::{Value, json};

use super::style::{Style, Tone};
use crate::diagnostic::grouped;
use crate::explanation::{Explanation, Kernel, Plan, Step};
use crate::syntax::printable;

/// The executor of a kernel, and its own name.
fn names(kernel: Kernel) -> (&'static str, &'static str) {
    match kernel {
        Kernel::Tables => ("demand", "tables"),
        Kernel::Frontiers => ("demand", "frontiers"),
        Kernel::Bitmaps => ("bulk", "bitmaps"),
        Kernel::Join => ("bulk", "join"),
    }
}

fn expected(step: &Step) -> Option<u64> {
    step.expected.get().map(|rows| rows.round() as u64)
}

pub fn text(explanation: &Explanation, style: Style) -> String {
    let line =
        |expected: &str, found: &str, what: &str| format!("{expected:>13} {found:>13}  {what}");
    let plan = |plan: &Plan| {
        let (executor, kernel) = names(plan.kernel);
        let title = style.paint(Tone::Strong, format!("{executor}, {kernel}"));
        let rules = plan.subject.lines().map(|rule| format!("  {}\n", printable(rule)));
        let heads = style.paint(Tone::Faint, line("expected", "found", "step"));
        let steps = plan.steps.iter().map(|step| {
            let expected = expected(step).map(grouped).unwrap_or_default();
            line(&expected, &grouped(step.found.get()), &printable(&step.action)) + "\n"
        });
        let heads = if plan.steps.is_empty() { String::new() } else { heads + "\n" };
        format!("\n{title}\n{}{heads}{}", String::from_iter(rules), String::from_iter(steps))
    };
    explanation.plans().map(plan).collect()
}

pub fn json(explanation: &Explanation) -> Value {
    let step =
        |it: &Step| json!({ "step": it.action, "expected": expected(it), "found": it.found.get() });
    let plan = |plan: &Plan| {
        let (executor, kernel) = names(plan.kernel);
        json!({
            "executor": executor,
            "kernel": kernel,
            "rules": Vec::from_iter(plan.subject.lines()),
            "steps": Value::from_iter(plan.steps.iter().map(step)),
        })
    };
    explanation.plans().map(plan).collect()
}
