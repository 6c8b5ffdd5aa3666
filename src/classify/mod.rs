//! Is a query testable? A plan if it is, a checkable certificate if it is not.
//!
//! A query is testable if it equals its α-acyclic approximation Π*. [`decide`] settles that, and
//! where the two differ, [`finder`] colours a database that tells them apart. `docs/classes.md` has
//! the definitions and the proofs.

mod advice;
mod approximation;
mod behaviour;
mod certificate;
mod cheap;
mod checker;
mod class;
mod decide;
mod finder;
mod frozen;
mod hard;
mod pattern;
mod refine;
mod unfolding;
mod values;

pub use advice::{Advice, Explanation};
pub use approximation::approximate;
pub use certificate::{Certificate, Colouring};
pub use checker::{Flaw, verify};
pub use class::{Basis, Class, Miss, Traits, plain_cycle};
pub use decide::{Decision, Harmless, Rewriting, decide};
pub use hard::HardInstance;
pub use pattern::PatternKind;

use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::interrupt::{Deadline, Spent};
use crate::plan::Plan;
use crate::program::{Obstacle, Purpose, Resolved, Tidied};

#[derive(Clone, Debug)]
pub struct Classification {
    pub class: Class,
    pub traits: Traits,
    pub finding: Finding,
}

#[derive(Clone, Debug)]
pub enum Finding {
    Testable(Box<Testable>),
    Untestable {
        certificate: Certificate,
        basis: Basis,
        explanation: Box<Explanation>,
    },
    /// It asks for a cycle of one stored relation, here. That is untestable by a published theorem.
    Cycle(Span),
    Undecided(Doubt),
}

#[derive(Clone, Debug)]
pub struct Testable {
    /// The acyclic rules that the plan is for: the query's own, or equivalent ones.
    pub rewriting: Rewriting,
    pub plan: Plan,
    pub basis: Basis,
    /// Why it is in none of the narrower classes.
    pub misses: Vec<Miss>,
    pub is_always_true: bool,
}

/// Why there is no verdict.
#[derive(Clone, Copy, Debug)]
pub enum Doubt {
    /// The budget ended first.
    Budget,
    /// It differs from Π*, but no colours were found, and the theorems that need none allow no constants.
    Constants,
    /// It differs from Π* for all that is known of its guards, but no certificate meets them.
    Guards,
    /// It is outside the language that the theory covers.
    Outside(Obstacle),
}

impl Classification {
    /// Whether none of the query's rules can ever fire.
    pub fn is_always_false(&self) -> bool {
        matches!(&self.finding, Finding::Testable(it) if it.plan.steps.rules.is_empty() && !it.is_always_true)
    }
}

/// Classifies a Boolean query.
pub fn classify(query: &Resolved, deadline: &Deadline) -> Result<Classification> {
    let lowered = query.lower(Purpose::Testing)?;
    let traits = Traits::of(&lowered);
    let (rules, is_always_true) = match lowered.tidy()? {
        Tidied::Rules(rules) => (rules, false),
        Tidied::AlwaysTrue => (lowered.emptied(), true),
    };
    let undecided =
        |class, doubt| Ok(Classification { class, traits, finding: Finding::Undecided(doubt) });
    if let Some(obstacle) = query.obstacle(&rules) {
        return match plain_cycle(query) {
            Some(span) => Ok(Classification {
                class: Class::NonAcyclic,
                traits,
                finding: Finding::Cycle(span),
            }),
            None => undecided(Class::Undecided, Doubt::Outside(obstacle)),
        };
    }
    let separating = match decide(&rules, deadline) {
        Err(Spent) => return undecided(Class::Undecided, Doubt::Budget),
        Ok(Decision::Inconsistent) => return Err(bug("two evaluations disagree")),
        Ok(Decision::Separated(database)) => database,
        Ok(Decision::Equivalent(rewriting)) => {
            let plan = Plan::new(&rewriting.rules).ok_or_else(|| bug("the rewriting is cyclic"))?;
            let (class, misses) = match rewriting.cyclic_rules.is_empty() {
                true => class::of_acyclic(query, &lowered, &rules),
                false => (Class::EquivalentToAcyclic, Vec::new()),
            };
            let basis = Basis::of_plan(class, &plan);
            let testable = Testable { rewriting, plan, basis, misses, is_always_true };
            return Ok(Classification {
                class,
                traits,
                finding: Finding::Testable(Box::new(testable)),
            });
        }
    };

    let class =
        if traits.self_join_free { Class::SelfJoinFreeNonAcyclic } else { Class::NonAcyclic };
    let theorem = Basis::of_separation(&rules);
    // Where a theorem makes colours optional, the search for them leaves time to check without.
    let search = deadline.share(if theorem.is_some() { 0.3 } else { 0.8 });
    let (database, colours, basis) = match (finder::find(&rules, &separating, &search), theorem) {
        (Ok(Some((database, colours))), _) => {
            (database, Some(colours), theorem.unwrap_or(Basis::Colouring))
        }
        (_, Some(theorem)) => (separating, None, theorem),
        _ if rules.has_questions() => return undecided(Class::Undecided, Doubt::Guards),
        _ if !rules.used_constants().is_empty() => {
            return undecided(Class::Undecided, Doubt::Constants);
        }
        _ => return undecided(class, Doubt::Budget),
    };
    let certificate = Certificate::new(&rules, &database, colours.as_ref());
    match verify(&rules, &certificate, deadline) {
        Ok(()) => {}
        Err(Flaw::TooLarge) => return undecided(Class::Undecided, Doubt::Budget),
        Err(Flaw::QueryFalse | Flaw::TrueWithoutClosing) if rules.has_questions() => {
            return undecided(Class::Undecided, Doubt::Guards);
        }
        Err(flaw) => return Err(bug(&flaw.to_string())),
    }
    let pattern = colours.map(|colours| colours.pattern);
    let explanation = Box::new(advice::explain(query, &database, pattern.as_ref(), deadline));
    Ok(Classification {
        class,
        traits,
        finding: Finding::Untestable { certificate, basis, explanation },
    })
}

fn bug(what: &str) -> Diagnostic {
    Diagnostic::new(Code::SelfCheckFailed, format!("the classifier's own check failed: {what}"))
        .hint("this is a bug in mdl; please report it, with the program")
}

#[cfg(test)]
mod tests;
