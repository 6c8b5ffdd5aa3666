//! Facts as a figure.
//!
//! Constants are nodes. A fact with one column is a tag on its constant, and one with two is an edge.
//! A wider one is an edge too, between the two columns by which it joins other facts, and its label
//! has the rest: `pays(·, ·, 250)`. Only a fact that joins by more is a node, with an edge for each column.

use std::cmp::Reverse;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Caption, FILLS, Figure, NodeId, Shape, Stress};
use crate::classify::{Certificate, Colouring};
use crate::diagnostic::plural;
use crate::store::Fact;
use crate::syntax::{Labels, Prefixes, RelationName, abbreviated, applied};

/// A witness of more facts than this is drawn without the middle of its long stretches.
const MOST_FACTS: usize = 48;
/// It keeps this many at each end, and as many of those in the repair.
const END_FACTS: usize = 10;

impl Figure {
    pub(super) fn of_certificate(Certificate { facts, colouring }: &Certificate) -> Self {
        let facts: Vec<&Fact> = facts.iter().collect();
        let (joins, prefixes) = (Joins::new(&facts), &Prefixes::new());
        let (figure, colouring) = (Self::default(), colouring.as_ref());
        let labels = &Labels::default();
        let mut drawer =
            Drawer { figure, joins, prefixes, labels, colouring, keeps_all_joins: true };
        facts.iter().for_each(|fact| drawer.fact(fact, Stress::None));
        drawer.figure
    }

    pub fn of_witness(facts: &[&Fact], prefixes: &Prefixes, labels: &Labels) -> Self {
        let mut drawer = Drawer::of_witness(facts, prefixes, labels);
        facts.iter().for_each(|fact| drawer.fact(fact, Stress::None));
        drawer.figure
    }

    /// A witness that fits a page, with the repair marked, and the number of facts that it leaves out.
    pub fn of_repaired_witness(
        facts: &[&Fact],
        repair: &FxHashSet<&Fact>,
        prefixes: &Prefixes,
        labels: &Labels,
    ) -> (Self, usize) {
        let deleted = (0..facts.len()).filter(|&at| repair.contains(facts[at]));
        let deleted: Vec<usize> = deleted.take(END_FACTS).collect();
        let is_kept = |at: usize| {
            facts.len() <= MOST_FACTS
                || at.min(facts.len() - 1 - at) < END_FACTS
                || deleted.iter().any(|it| it.abs_diff(at) <= 1)
        };
        let mut drawer = Drawer::of_witness(facts, prefixes, labels);
        let all: Vec<(bool, &Fact)> = (0..facts.len()).map(|at| (is_kept(at), facts[at])).collect();
        for (_, fact) in all.iter().filter(|(is_kept, _)| *is_kept) {
            drawer.fact(fact, if repair.contains(fact) { Stress::Deleted } else { Stress::None });
        }
        let mut omitted = 0;
        for stretch in all.chunk_by(|a, b| a.0 == b.0).filter(|stretch| !stretch[0].0) {
            omitted += stretch.len();
            drawer.gap(stretch.iter().map(|(_, fact)| *fact).collect());
        }
        (drawer.figure, omitted)
    }
}

/// How some facts hang together.
#[derive(Default)]
struct Joins<'a> {
    /// For each constant, the facts that have it, and its first two distinct places.
    constants: FxHashMap<&'a str, (usize, Vec<Place<'a>>)>,
    /// For each place, the facts whose constant there stands in another place too, as along a path.
    links: FxHashMap<Place<'a>, usize>,
    facts_of: FxHashMap<&'a str, usize>,
}

/// A relation, and one of its columns.
type Place<'a> = (&'a str, usize);

impl<'a> Joins<'a> {
    fn new(facts: &[&'a Fact]) -> Self {
        let mut joins = Self::default();
        for fact in facts {
            *joins.facts_of.entry(fact.relation()).or_default() += 1;
            for (column, constant) in fact.constants().enumerate() {
                let (count, places) = joins.constants.entry(constant).or_default();
                *count += usize::from(fact.constants().take(column).all(|it| it != constant));
                let place = (fact.relation(), column);
                places.extend((places.len() < 2 && !places.contains(&place)).then_some(place));
            }
        }
        for fact in facts {
            for (column, constant) in fact.constants().enumerate() {
                let (count, places) = &joins.constants[constant];
                let is_link = *count > 1 && places.len() > 1;
                *joins.links.entry((fact.relation(), column)).or_default() += usize::from(is_link);
            }
        }
        joins
    }

    fn is_shared(&self, constant: &str) -> bool {
        self.constants[constant].0 > 1
    }
}

struct Drawer<'a> {
    figure: Figure,
    joins: Joins<'a>,
    prefixes: &'a Prefixes,
    labels: &'a Labels,
    colouring: Option<&'a Colouring>,
    /// A certificate is about its joins. In a witness, two payments of one amount are no join to draw.
    keeps_all_joins: bool,
}

impl<'a> Drawer<'a> {
    fn of_witness(facts: &[&'a Fact], prefixes: &'a Prefixes, labels: &'a Labels) -> Self {
        let (figure, joins) = (Figure::default(), Joins::new(facts));
        Self { figure, joins, prefixes, labels, colouring: None, keeps_all_joins: false }
    }

    fn colour(&self, constant: &str) -> Option<usize> {
        self.colouring?.colours.get(constant).copied()
    }

    fn spelled(&self, fact: &Fact, column: usize) -> String {
        self.labels.spell(fact.relation(), column, &fact.constants[column])
    }

    fn constant(&mut self, fact: &Fact, column: usize) -> NodeId {
        let spelled = self.spelled(fact, column);
        let name = abbreviated(&spelled, self.prefixes);
        let (name, shape) = match self.colour(&fact.constants[column]) {
            Some(it) => (format!("{name} ({it})"), Shape::Filled(FILLS[(it - 1) % FILLS.len()])),
            None => (name, Shape::Plain),
        };
        self.figure.node(&spelled, name, shape)
    }

    /// The two columns between which a fact is an edge, if it is one.
    fn ends(&self, fact: &Fact) -> Option<[usize; 2]> {
        let is_needed = |column: &usize| {
            let constant = &fact.constants[*column];
            self.colour(constant).is_some()
                || self.joins.is_shared(constant)
                    && (self.keeps_all_joins || self.joins.facts_of[fact.relation()] == 1)
        };
        let mut columns: Vec<usize> = (0..fact.constants.len()).collect();
        columns.sort_by_key(|column| {
            let links = self.joins.links[&(fact.relation(), *column)];
            Reverse((is_needed(column), links, self.joins.is_shared(&fact.constants[*column])))
        });
        match columns[..] {
            [a, b, ref rest @ ..] if !rest.iter().any(is_needed) => Some([a.min(b), a.max(b)]),
            _ => None,
        }
    }

    fn fact(&mut self, fact: &Fact, stress: Stress) {
        let (name, prefixes) = (RelationName(fact.relation()).to_string(), self.prefixes);
        let caption = |text: &str| Caption { text: abbreviated(text, prefixes), stress };
        if let Some(ends) = self.ends(fact) {
            let cell = |column| match ends.contains(&column) {
                true => "·".to_owned(),
                false => self.spelled(fact, column),
            };
            let label = match fact.constants.len() {
                2 => name,
                _ => applied(name, (0..fact.constants.len()).map(cell)),
            };
            let [from, to] = ends.map(|column| self.constant(fact, column));
            self.figure.edge(from, to, caption(&label));
        } else if fact.constants.len() == 1 {
            let node = self.constant(fact, 0);
            self.figure.nodes[node.0].tags.push(caption(&name));
        } else {
            let hub = self.figure.add(caption(&name), Shape::Fact);
            for column in 0..fact.constants.len() {
                let node = self.constant(fact, column);
                self.figure.edge(hub, node, Caption::plain(column + 1));
            }
        }
    }

    /// One edge for facts that are left out, if they lead from one drawn constant to another.
    fn gap(&mut self, facts: Vec<&Fact>) {
        let ends = facts.iter().flat_map(|fact| {
            self.ends(fact).into_iter().flatten().map(|column| self.spelled(fact, column))
        });
        let drawn: IndexSet<NodeId> =
            ends.filter_map(|constant| self.figure.named.get(&constant).copied()).collect();
        if let [from, to] = Vec::from_iter(drawn)[..] {
            let text = plural(facts.len(), "more fact");
            self.figure.edge(from, to, Caption { text, stress: Stress::Omitted });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::naive;

    fn edges(figure: &Figure) -> Vec<String> {
        let name = |node: NodeId| &figure.nodes[node.0].name.text;
        let edges = figure.edges.iter();
        edges.map(|it| format!("{} {} {}", name(it.from), it.caption.text, name(it.to))).collect()
    }

    fn witness(facts: &str) -> Figure {
        Figure::of_witness(
            &Vec::from_iter(&naive::facts(facts)),
            &Prefixes::new(),
            &Labels::default(),
        )
    }

    #[test]
    fn a_wide_relation_is_a_chain_along_the_columns_that_join() {
        let figure = witness("p(7, a, eur, b). p(8, b, eur, c). p(9, c, eur, d). bad(d).");
        let chain = ["a p(7, ·, eur, ·) b", "b p(8, ·, eur, ·) c", "c p(9, ·, eur, ·) d"];
        assert_eq!(edges(&figure), chain);
        assert!(figure.layers().iter().all(|layer| layer.len() == 1));
    }

    #[test]
    fn a_fact_that_joins_three_ways_is_a_node() {
        assert_eq!(edges(&witness("g(a, b, c). u(a). u(b). u(c).")), ["g 1 a", "g 2 b", "g 3 c"]);
    }

    #[test]
    fn a_chain_that_begins_in_its_middle_is_laid_out_from_an_end() {
        assert_eq!(witness("e(c, d). e(b, c). e(d, f). e(a, b).").layers().len(), 5);
    }

    #[test]
    fn a_long_path_keeps_its_ends_and_its_repair() {
        let facts =
            naive::facts(&String::from_iter((0..500).map(|n| format!("e({n}, {}).", n + 1))));
        let (all, repair) = (Vec::from_iter(&facts), FxHashSet::from_iter([&facts[200]]));
        let (figure, omitted) =
            Figure::of_repaired_witness(&all, &repair, &Prefixes::new(), &Labels::default());
        assert_eq!(omitted, 189 + 288);
        assert!(
            edges(&figure)
                .ends_with(&["10 189 more facts 199", "202 288 more facts 490"].map(String::from))
        );
        assert_eq!(
            figure.edges.iter().filter(|it| it.caption.stress == Stress::Deleted).count(),
            1
        );
    }
}
