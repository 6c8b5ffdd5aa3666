//! The `approx` verb: a query's α-acyclic approximation, as a program over the same data.

use std::time::Duration;

use indexmap::IndexSet;

use super::Session;
use super::check::{out_of_time, tables};
use crate::classify::approximate;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::{Deadline, Spent};
use crate::program::{Kind, Obstacle, Purpose, Query, Reading, Rule, Rules, Schema};
use crate::store::Table;
use crate::syntax::{RelationName, Text, applied};

/// The α-acyclic approximation of one query.
#[derive(Clone, Debug)]
pub struct Approximation {
    pub query: String,
    /// The relation that has its answers, as source text.
    pub goal: String,
    /// The stored relations to declare.
    pub tables: Vec<Table>,
    /// As source text. There is at least one.
    pub rules: Vec<String>,
    pub is_always_false: bool,
}

impl Session {
    /// The approximation of a query. The relations that it makes up start with `prefix`, so that those
    /// of several queries can stand in one file.
    pub(crate) fn approximate(
        &mut self,
        query: &Query,
        prefix: &str,
        budget: Duration,
    ) -> Result<Approximation> {
        /// Past this, the rules waiting to be looked at would fill the memory.
        const MOST_RULES: usize = 2_000_000;
        self.assume_stored(query)?;
        let deadline = Deadline::after(budget, &self.interrupt);
        self.approximation(query, prefix, |_| MOST_RULES, &deadline)?
            .map_err(|_| out_of_time("the approximation was not finished", budget))
    }

    /// The approximation, if it is found so quickly that `check` can offer it.
    pub(super) fn small_approximation(
        &self,
        query: &Query,
        deadline: &Deadline,
    ) -> Option<Approximation> {
        const MOST_RULES: usize = 400;
        const MOST_ATOMS: usize = 8_000;
        let most = |longest: usize| MOST_RULES.min(MOST_ATOMS / longest);
        self.approximation(query, "", most, &deadline.share(0.03)).ok()?.ok()
    }

    /// `most` says, of the length of the longest body, how many rules may be looked at.
    fn approximation(
        &self,
        query: &Query,
        prefix: &str,
        most: impl Fn(usize) -> usize,
        deadline: &Deadline,
    ) -> Result<Result<Approximation, Spent>> {
        let boolean = self.resolve(query, Reading::Existential, Schema::Filled)?;
        if let Some(Obstacle { kind, span }) = boolean.obstacle(&boolean.lower(Purpose::Testing)?) {
            let message = format!("the query has no α-acyclic approximation: {}", kind.summary());
            return Err(Diagnostic::new(Code::FeatureUnsupported, message)
                .label(span, kind.label())
                .hint("`check` says what to change"));
        }
        let source = self.resolve(query, Reading::Answers, Schema::Filled)?;
        let mut lowered = Rules::clone(&*source.lower(Purpose::Testing)?);
        for relation in lowered.relations() {
            // A mirror only makes evaluation faster, so it is not printed.
            if matches!(lowered[relation].kind, Kind::Closure { .. }) {
                lowered.relation_mut(relation).kind = Kind::Derived;
            }
        }
        let longest = lowered.rules.iter().map(|rule| rule.body.len()).fold(1, usize::max);
        Ok(approximate(&lowered, most(longest), deadline).map(|all| {
            let can_fire = |rule: &&Rule| !rule.body.iter().any(|it| all.has_unfit_constant(it));
            let mut rules = all.with(all.rules.iter().filter(can_fire).cloned().collect()).pruned();
            let tables = tables(&source);
            self.name_relations(&mut rules, query, prefix, &tables);
            written_out(query, rules, tables)
        }))
    }

    fn name_relations(&self, rules: &mut Rules, query: &Query, prefix: &str, tables: &[Table]) {
        for relation in rules.relations().filter(|_| !prefix.is_empty()) {
            let mut name = rules[relation].name.to_string();
            if matches!(rules[relation].kind, Kind::Derived) && self.program.entry(&name).is_none()
            {
                name.insert_str(0, prefix);
                while self.program.entry(&name).is_some() {
                    name.push('_');
                }
                rules.relation_mut(relation).name = name.into();
            }
        }
        let is_taken = |name: &Text| {
            let mut atoms = rules.rules.iter().flat_map(|rule| rule.literals());
            tables.iter().any(|table| table.name == *name)
                || atoms.any(|atom| rules[atom.relation].name == *name)
        };
        if let Some(name) = query.bare_name().filter(|name| !is_taken(&name.text)) {
            rules.relation_mut(rules.goal).name = name.text.clone();
        }
    }
}

fn written_out(query: &Query, mut rules: Rules, mut tables: Vec<Table>) -> Approximation {
    // A program has no rule without a body, and a stored fact would be a new constant of the database.
    let nothing = rules.add_fresh("nothing", 2, Kind::Stored);
    let nothing = rules[nothing].name.clone();
    if rules.rules.iter().any(|rule| rule.body.is_empty()) {
        tables.push(Table { name: nothing.clone(), arity: 2 });
    }
    let mut lines = IndexSet::new();
    for rule in &rules.rules {
        let head = rules.show_literal(&rule.head, &rule.distinct_names());
        match &rule.body[..] {
            [] => _ = lines.insert(format!("{head} :- [{nothing}?](it, it).")),
            _ if rules.passes_on_facts(rule) => {}
            _ => _ = lines.insert(rules.show(rule)),
        }
    }
    if lines.is_empty() {
        let goal = &rules[rules.goal];
        let columns = (1..=goal.arity).map(|column| format!("X{column}"));
        let goal = applied(RelationName(&goal.name), columns);
        lines.insert(format!("{goal} :- {goal}."));
    }
    let is_always_false = rules.rules.is_empty();
    Approximation {
        query: query.to_string(),
        goal: rules.show_relation(rules.goal),
        tables,
        rules: Vec::from_iter(lines),
        is_always_false,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::plan::ears_removed;
    use crate::report::program::approximation;
    use crate::store::Dice;
    use crate::syntax::joined;
    use crate::testing::{naive, random, seeds, session};

    #[test]
    fn a_goal_whose_arithmetic_meets_a_word_is_false() {
        let (mut session, query) = session(
            "@relation e(_, _). w(X, X) :- [e+](_, X). goal :- w(N, word), N + 1 > 2.",
            "goal",
        );
        let found = session.approximate(&query, "", Duration::from_secs(60)).unwrap();
        assert!(found.is_always_false && found.rules == ["goal :- goal."], "{found:?}");
    }

    #[test]
    fn what_is_printed_has_the_answers_that_it_claims() {
        let mut agreeing = 0;
        for seed in seeds(400) {
            let dice = &mut Dice::new(seed);
            let (rules, facts) =
                (random::program(dice, seed as usize % 3), random::database(dice, 12));
            // The printed program is about the stored relations that the session knows of.
            let program = format!("{rules}{facts}");
            let (session, query) = session(&program, "goal");
            let deadline = Deadline::after_steps(200_000, &session.interrupt);
            let Ok(Ok(found)) = session.approximation(&query, "z_", |_| 300, &deadline) else {
                continue;
            };
            let printed = approximation(&found) + &facts;
            let (exact, approximate) =
                (naive::evaluate(&program, "goal"), naive::evaluate(&printed, &found.goal));
            let context = format!("seed {seed}\n{program}\n{}", joined(&found.rules, "\n"));
            assert!(approximate.is_subset(&exact), "{context}");

            let stored = naive::facts(&facts);
            let is_declared = |name: &str| found.tables.iter().any(|table| *table.name == *name);
            let mentioned = stored.iter().filter(|fact| is_declared(fact.relation()));
            if ears_removed(mentioned.map(|fact| BTreeSet::from_iter(fact.constants()))).is_empty()
            {
                assert_eq!(approximate, exact, "{context}");
                agreeing += usize::from(!exact.is_empty());
            }
        }
        assert!(agreeing > 40, "{agreeing}");
    }
}
