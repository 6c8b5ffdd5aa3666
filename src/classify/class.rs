//! The classes of queries, and the results that verdicts rest on.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Span, plural};
use crate::plan::{Plan, PlanKind};
use crate::program::{Kind, Literal, Lowered, RelationId, Resolved, Rule, Rules, Term, Tidy};

/// A query is in the first of these that fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// A two-way regular path query with both ends given.
    Path,
    /// Linear, with two variables in each rule, and no derived atom on the head's variable.
    StronglyLinear,
    /// A star, a path along one relation, and another star.
    SimpleBranching,
    /// Every rule body is α-acyclic.
    Acyclic,
    /// It has a cyclic rule, but means the same as an α-acyclic program.
    EquivalentToAcyclic,
    /// Not equivalent to an α-acyclic program, and no body uses a stored relation twice.
    SelfJoinFreeNonAcyclic,
    /// Not equivalent to an α-acyclic program.
    NonAcyclic,
    /// It has a cyclic rule, and nothing more is known.
    Undecided,
}

impl Class {
    /// Its name in reports.
    pub fn as_str(self) -> &'static str {
        match self {
            Class::Path => "path",
            Class::StronglyLinear => "strongly-linear",
            Class::SimpleBranching => "simple-branching",
            Class::Acyclic => "acyclic",
            Class::EquivalentToAcyclic => "equivalent-to-acyclic",
            Class::SelfJoinFreeNonAcyclic => "self-join-free-non-acyclic",
            Class::NonAcyclic => "non-acyclic",
            Class::Undecided => "undecided",
        }
    }
}

/// Properties of the rules once they are monadic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    pub recursive: bool,
    pub linear: bool,
    pub self_join_free: bool,
}

impl Traits {
    pub(super) fn of(rules: &Rules) -> Self {
        let is_free =
            |rule: &Rule| all_differ(rule.body.iter().filter(|atom| rules.is_stored(atom)));
        Traits {
            recursive: rules.is_recursive(),
            linear: rules.rules.iter().all(|rule| rules.subgoals(rule).count() <= 1),
            self_join_free: rules.rules.iter().all(is_free),
        }
    }
}

fn all_differ<'a>(atoms: impl IntoIterator<Item = &'a Literal>) -> bool {
    let mut seen = FxHashSet::default();
    atoms.into_iter().all(|atom| seen.insert(atom.relation))
}

/// The result that a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    PaperPaths,
    PaperStronglyLinear,
    PaperSimpleBranching,
    PaperSelfJoinFree,
    ChenYoshidaAcyclic,
    ChenYoshidaCyclic,
    Walk,
    Tree,
    Colouring,
    BenderRon,
}

impl Basis {
    pub(super) fn of_plan(class: Class, plan: &Plan) -> Self {
        let is_binary = plan.steps.stored().iter().all(|&stored| plan.steps[stored].arity == 2);
        match (class, plan.kind) {
            // The published testers know nothing of guards that are conditions.
            (_, PlanKind::Walk) if plan.steps.has_questions() => Basis::Walk,
            (_, PlanKind::Tree) if plan.steps.has_questions() => Basis::Tree,
            (Class::Path, _) => Basis::PaperPaths,
            (Class::StronglyLinear, _) if is_binary => Basis::PaperStronglyLinear,
            (Class::SimpleBranching, _) => Basis::PaperSimpleBranching,
            _ if !plan.steps.is_recursive() => Basis::ChenYoshidaAcyclic,
            (_, PlanKind::Walk) => Basis::Walk,
            (_, PlanKind::Tree) => Basis::Tree,
        }
    }

    /// The theorem by which differing from Π* is enough to be untestable, if one applies. Writing
    /// `true` out as stored atoms could make a self-join, so the paper's is not used with it.
    pub(super) fn of_separation(rules: &Rules) -> Option<Self> {
        let traits = Traits::of(rules);
        match rules.used_constants().is_empty() && !rules.has_questions() {
            true if !traits.recursive => Some(Basis::ChenYoshidaCyclic),
            true if traits.self_join_free && !rules.uses_true() => Some(Basis::PaperSelfJoinFree),
            _ => None,
        }
    }

    pub fn citation(self) -> String {
        const PAPER: &str = "Adler, Lutz, Manière, Przybyłko and Schulze";
        const CHEN_YOSHIDA: &str = "Chen and Yoshida (2019)";
        const UNTESTABLE: &str = "has no one-sided tester, which is one that must show its match";
        const OWN: &str = "this project's own argument, which is not peer reviewed";
        match self {
            Basis::PaperPaths => {
                format!("{PAPER}, section 3: two-way regular path queries are testable")
            }
            Basis::PaperStronglyLinear => {
                format!("{PAPER}, section 4.1: strongly linear programs are testable")
            }
            Basis::PaperSimpleBranching => {
                format!("{PAPER}, section 4.2: simple branching programs are testable")
            }
            Basis::PaperSelfJoinFree => format!(
                "{PAPER}, section 5: a self-join-free program that equals no α-acyclic one {UNTESTABLE}"
            ),
            Basis::ChenYoshidaAcyclic => {
                format!("{CHEN_YOSHIDA}: α-acyclic queries without recursion are testable")
            }
            Basis::ChenYoshidaCyclic => format!(
                "{CHEN_YOSHIDA}: a query without recursion that equals no α-acyclic one {UNTESTABLE}"
            ),
            Basis::Walk => {
                format!("{OWN}: a random walk tests step rules that have at most one subgoal")
            }
            Basis::Tree => {
                format!("{OWN}: a random tree search tests every α-acyclic monadic program")
            }
            Basis::BenderRon => "Bender and Ron (2002): telling an acyclic graph from one that is far from it takes \
                Ω(n^(1/3)) queries, even for a tester that need not show a cycle".to_owned(),
            Basis::Colouring => format!(
                "the lower bound for simplex-freeness of {CHEN_YOSHIDA}, theorem 4.7, carried over by {OWN}: the query {UNTESTABLE}"
            ),
        }
    }
}

/// Why a query is not in a class.
#[derive(Clone, Debug)]
pub struct Miss {
    pub class: Class,
    pub reason: String,
    pub span: Span,
}

type Fit = Result<(), (String, Span)>;

/// The class of a query whose rules are all acyclic, and why it missed the narrower ones.
pub(super) fn of_acyclic(source: &Resolved, lowered: &Lowered, tidy: &Tidy) -> (Class, Vec<Miss>) {
    // Rules that the user wrote are judged as written, and those made from paths at their best.
    let has_paths =
        source.relations().any(|relation| matches!(source[relation].kind, Kind::Path(_)));
    let rules: &Lowered = if has_paths { tidy } else { lowered };
    if rules.has_questions() {
        return match strongly_linear(&rules.unfiltered()) {
            Ok(()) => (Class::StronglyLinear, Vec::new()),
            Err((reason, span)) => {
                (Class::Acyclic, vec![Miss { class: Class::StronglyLinear, reason, span }])
            }
        };
    }
    if is_path(source) {
        return (Class::Path, Vec::new());
    }
    let mut misses = Vec::new();
    let fits = [
        (Class::StronglyLinear, strongly_linear(rules)),
        (Class::SimpleBranching, simple_branching(rules)),
    ];
    for (class, fit) in fits {
        match fit {
            Ok(()) => return (class, misses),
            Err((reason, span)) => misses.push(Miss { class, reason, span }),
        }
    }
    (Class::Acyclic, misses)
}

/// The one literal that the goal is, through rules that only pass it on.
fn sole_literal(source: &Rules) -> Option<Literal> {
    let by_head = source.by_head();
    let mut rule = source.goal_rules().next()?.clone();
    for _ in source.relations() {
        let [only] = &rule.body[..] else { return None };
        match (&source[only.relation].kind, &by_head[only.relation.index()][..]) {
            (Kind::Derived, &[definition]) => rule = rule.unfolded(0, &source.rules[definition])?,
            _ => return Some(only.clone()),
        }
    }
    None
}

/// Whether the goal is one path of stored edges between two constants.
fn is_path(source: &Rules) -> bool {
    let is_plain = |edge: RelationId| matches!(source[edge].kind, Kind::Stored);
    sole_literal(source).filter(Literal::is_ground).is_some_and(|it| {
        match &source[it.relation].kind {
            Kind::Path(path) => path.forward.relations().all(is_plain),
            _ => is_plain(it.relation) && it.terms.len() == 2,
        }
    })
}

/// Where the goal asks for a cycle of one stored relation, if that is all that it does.
pub fn plain_cycle(source: &Rules) -> Option<Span> {
    let literal = sole_literal(source).filter(|it| !it.is_ground())?;
    let Kind::Path(path) = &source[literal.relation].kind else { return None };
    let laps = path.laps.as_ref().filter(|laps| laps.is_exact && !path.forward.accepts_empty())?;
    let is_one_edge = matches!(laps.states[0][..], [(letter, 0)] if matches!(source[letter.relation].kind, Kind::Stored));
    (is_one_edge && literal.terms[0] == literal.terms[1]).then_some(literal.span)
}

fn strongly_linear(rules: &Rules) -> Fit {
    if rules.rules.is_empty() {
        return Err(("no rule is needed to decide it".to_owned(), Span::NOWHERE));
    }
    for rule in &rules.rules {
        let fail = |reason: String| Err((reason, rule.span));
        let subgoals: Vec<&Literal> = rules.subgoals(rule).collect();
        if rule.literals().flat_map(|atom| &atom.terms).any(|term| term.constant().is_some()) {
            return fail("this rule has a constant".to_owned());
        }
        if rule.names.len() != 2 {
            return fail(format!(
                "this rule has {}, not two",
                plural(rule.names.len(), "variable")
            ));
        }
        match subgoals[..] {
            [only] if only.terms.is_empty() => {
                return fail("this rule uses a relation without columns".to_owned());
            }
            [only] if only.terms == rule.head.terms => {
                return fail("this rule has a derived atom on the variable of its head".to_owned());
            }
            [] | [_] => {}
            _ => return fail(format!("this rule has {} derived atoms", subgoals.len())),
        }
    }
    Ok(())
}

/// `goal :- p(X), star(X).  p(X) :- s(X, Y), p(Y).  p(X) :- s(X, Y), star(Y).`
fn simple_branching(rules: &Rules) -> Fit {
    let (goals, others): (Vec<&Rule>, Vec<&Rule>) =
        rules.rules.iter().partition(|rule| rule.head.relation == rules.goal);
    let (steps, ends): (Vec<&Rule>, Vec<&Rule>) =
        others.into_iter().partition(|rule| rules.subgoals(rule).count() > 0);
    let ([goal], [step], [end]) = (&goals[..], &steps[..], &ends[..]) else {
        return Err((
            "it is not one goal rule, one recursive rule and one base rule".to_owned(),
            Span::NOWHERE,
        ));
    };
    let fail = |reason: &str, rule: &Rule| (reason.to_owned(), rule.span);
    let recursive = step.head.relation;
    let at_subgoal = |rule: &Rule| match rules.subgoals(rule).collect::<Vec<_>>()[..] {
        [only] if only.relation == recursive => only.terms.first().copied(),
        _ => None,
    };
    let stored = |rule: &'_ Rule| {
        rule.body.iter().filter(|atom| rules.is_probed(atom)).cloned().collect::<Vec<_>>()
    };

    let edge = match (&stored(step)[..], step.head.terms.first(), at_subgoal(step)) {
        ([edge], Some(&here), Some(there)) if other_end(edge, here) == Some(there) => edge.clone(),
        _ => return Err(fail("this rule is not one step along one binary relation", step)),
    };
    let is_forward = edge.terms[0] == step.head.terms[0];
    let (last, leaves): (Vec<Literal>, Vec<Literal>) = stored(end)
        .into_iter()
        .partition(|atom| end.head.variables().any(|variable| atom.has(variable)));
    let centre = match &last[..] {
        [last]
            if last.relation == edge.relation
                && (last.terms[0] == end.head.terms[0]) == is_forward =>
        {
            other_end(last, end.head.terms[0]).filter(|_| end.head.relation == recursive)
        }
        _ => None,
    };
    let centre = centre
        .ok_or_else(|| fail("this rule does not start with the step of the recursion", end))?;
    let roots = stored(goal);
    if !is_star(end, &leaves, centre) {
        return Err(fail("this rule does not end in a star of single edges", end));
    }
    if !at_subgoal(goal).is_some_and(|centre| is_star(goal, &roots, centre)) {
        return Err(fail(
            "this rule is not a star of single edges around the recursive atom",
            goal,
        ));
    }
    if !all_differ(roots.iter().chain(&leaves).chain([&edge])) {
        return Err(("its stars and its path share a relation".to_owned(), Span::NOWHERE));
    }
    Ok(())
}

/// The other variable of an edge between `end` and another variable.
fn other_end(edge: &Literal, end: Term) -> Option<Term> {
    match edge.terms[..] {
        [a @ Term::Variable(_), b @ Term::Variable(_)] if a != b && (a == end || b == end) => {
            Some(if a == end { b } else { a })
        }
        _ => None,
    }
}

fn is_star(rule: &Rule, edges: &[Literal], centre: Term) -> bool {
    let occurrences = rule.occurrences();
    let is_ray = |edge: &Literal| {
        other_end(edge, centre)
            .and_then(Term::variable)
            .is_some_and(|tip| occurrences[tip.index()] == 1)
    };
    !edges.is_empty() && edges.iter().all(is_ray)
}
