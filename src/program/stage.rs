//! The stages that a query's rules pass through. Each is a type whose only way in is the step that
//! establishes what it promises, and each can be read as plain [`Rules`].

use std::ops::Deref;

use super::chain::{NoPath, PathReading, read_as_paths};
use super::lower::{Purpose, lower};
use super::obstacle::{Obstacle, obstacle};
use super::parameters::Arguments;
use super::rule::Rule;
use super::rules::{Kind, Rules};
use super::tidy::tidy;
use crate::diagnostic::Result;
use crate::syntax::Text;

/// A query in the user's own rules, with its paths. The goal has one rule, whose body is the query, or one for each case of its "or"s.
#[derive(Clone, Debug)]
pub struct Resolved {
    rules: Rules,
    /// The recursive binary relations that were read as paths.
    pub readings: Vec<PathReading>,
    no_paths: Vec<NoPath>,
    /// The rules before that, in which there is no relation that the user did not write.
    pub written: Rules,
    /// The relations with rules for which unread data may have facts too.
    pub fillable: Vec<Text>,
    pub arguments: Arguments,
}

/// Rules without paths. For testing, wide relations are inlined unless they are recursive. Every rule can help to derive the goal.
#[derive(Clone, Debug)]
pub struct Lowered(Rules);

/// Lowered rules of a Boolean query. None has an empty body, and the goal is in no body.
#[derive(Clone, Debug)]
pub struct Tidy(Lowered);

#[derive(Clone, Debug)]
pub enum Tidied {
    /// The query holds on the empty database, so no deletion helps.
    AlwaysTrue,
    Rules(Tidy),
}

impl Resolved {
    /// The query that is inside a question.
    pub fn inner(written: Rules) -> Result<Self> {
        Self::new(written, Vec::new(), Arguments::new())
    }

    /// What keeps a lowered form of this query from having a plan, whatever its cycles.
    pub fn obstacle(&self, lowered: &Lowered) -> Option<Obstacle> {
        obstacle(lowered, &self.no_paths)
    }

    pub(super) fn new(written: Rules, fillable: Vec<Text>, arguments: Arguments) -> Result<Self> {
        let mut rules = written.clone();
        let (readings, no_paths) = read_as_paths(&mut rules)?;
        Ok(Self { rules, readings, no_paths, written, fillable, arguments })
    }

    /// The query that other written rules would give.
    pub fn rewritten(&self, written: Rules) -> Result<Self> {
        Self::new(written, self.fillable.clone(), self.arguments.clone())
    }

    pub fn lower(&self, purpose: Purpose) -> Result<Lowered> {
        lower(&self.rules, purpose).map(Lowered)
    }

    /// The rules that testers and the classifier start from.
    pub fn tidy(&self) -> Result<Tidied> {
        self.lower(Purpose::Testing)?.tidy()
    }

    /// Tidy rules that keep their views, for when those are too many to write out. Anchors take them.
    pub fn tidy_with_views(&self) -> Result<Tidied> {
        self.lower(Purpose::Evaluating)?.tidy_for(Purpose::Evaluating)
    }
}

impl Lowered {
    pub fn tidy(&self) -> Result<Tidied> {
        self.tidy_for(Purpose::Testing)
    }

    fn tidy_for(&self, purpose: Purpose) -> Result<Tidied> {
        let tidy = tidy(&self.0, purpose)?;
        Ok(tidy.map_or(Tidied::AlwaysTrue, |rules| Tidied::Rules(Tidy(Lowered(rules)))))
    }

    /// Whether they are monadic, and every question in them is a guard of one atom.
    pub fn is_guarded_monadic(&self) -> bool {
        obstacle(self, &[]).is_none()
    }

    /// Rules with the same answers that are quicker, but whose matches are no derivations.
    pub fn without_derivations(&self) -> Rules {
        let mut rules = Rules::clone(self);
        for whole in self.relations() {
            if let Kind::Loop { shortcut: Some(shortcut) } = self[whole].kind {
                rules.rules.retain(|rule| rule.head.relation != whole);
                rules.rules.push(self.copying(whole, shortcut));
            }
        }
        rules
    }

    /// The query that some of the rules make.
    pub fn keeping(&self, is_kept: impl Fn(&Rule) -> bool) -> Lowered {
        Lowered(
            self.with(self.rules.iter().filter(|rule| is_kept(rule)).cloned().collect()).pruned(),
        )
    }

    /// Tidy rules that derive nothing, over the same relations.
    pub fn emptied(&self) -> Tidy {
        Tidy(Lowered(self.with(Vec::new())))
    }
}

impl Tidy {
    /// Other rules that were made from these by merging variables, and adding or folding literals.
    pub fn refined(&self, rules: Rules) -> Tidy {
        debug_assert!(rules.goal == self.goal && rules.rules.iter().all(|it| !it.body.is_empty()));
        Tidy(Lowered(rules))
    }
}

impl Deref for Resolved {
    type Target = Rules;

    fn deref(&self) -> &Rules {
        &self.rules
    }
}

impl Deref for Lowered {
    type Target = Rules;

    fn deref(&self) -> &Rules {
        &self.0
    }
}

impl Deref for Tidy {
    type Target = Lowered;

    fn deref(&self) -> &Lowered {
        &self.0
    }
}
