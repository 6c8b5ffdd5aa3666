//! The report of `check`: a plan for people to read, or why there can be none.

use super::style::{Style, Tone, heading, listing, relations, wrapped};
use super::{arguments, undecided, untestable};
use crate::classify::{Basis, Class, Doubt, Finding, Harmless, Testable, Traits};
use crate::diagnostic::{Sources, Span, grouped, plural};
use crate::limits;
use crate::plan::{
    Anchored, Epsilon, Magnitude, PlanKind, Risk, StepRule, Steps, TreeBound, WalkBound,
};
use crate::program::{PathReading, Rule};
use crate::session::{CheckReport, Presumption, Verdict, Verified};
use crate::store::Copies;
use crate::syntax::{Constant, RelationName, abbreviated, joined};
use crate::tester::anchor_programs;

/// The confidence at which costs are shown.
pub(super) const CONFIDENCE: f64 = 0.99;

pub fn text(report: &CheckReport, style: Style) -> String {
    abbreviated(&in_full(report, style), &report.prefixes)
}

fn in_full(report: &CheckReport, style: Style) -> String {
    let sources = &report.texts;
    let tone = match report.verdict() {
        Verdict::Testable => Tone::Good,
        Verdict::Untestable => Tone::Bad,
        Verdict::Undecided => Tone::Unsure,
    };
    let mut text = style.headline(&report.query, tone, report.verdict().as_str());
    text.extend(fields(report).iter().map(|(label, value)| field(label, value, style)));
    text + &match &report.classification.finding {
        Finding::Testable(testable) => plan(report, testable, sources, style),
        Finding::Untestable { certificate, explanation, .. } => {
            untestable::text(certificate, explanation, sources, style)
        }
        Finding::Cycle(span) => undecided::cycle(*span, report, style),
        Finding::Undecided(doubt) => undecided::text(*doubt, report, style),
    }
}

/// The labelled lines under the verdict: what it rests on, and what it is about.
pub(super) fn fields(report: &CheckReport) -> Vec<(&'static str, String)> {
    let class = format!("{} ({})", report.class().as_str(), traits(report.classification.traits));
    let mut fields = vec![("class", class), ("basis", basis(report))];
    if !report.candidate.is_empty() {
        let given = joined(report.candidate.iter().map(|constant| Constant(constant)), ", ");
        let about = match report.is_special {
            true => {
                format!("testing the candidate answer {given}, since the rules tell it from others")
            }
            false => format!("testing a given candidate answer, here called {given}"),
        };
        fields.push(("about", about));
    }
    fields.extend(presumption(report).map(|presumption| ("takes", presumption)));
    fields.extend(arguments::listed(&report.source.arguments).map(|it| ("for", it)));
    if !report.fixed.is_empty() {
        let fixed = format!(
            "{}, but the verdict and the plan are for data in which any fact may go",
            relations(&report.fixed)
        );
        fields.push(("fixed", fixed));
    }
    fields.extend(holding(report).map(|holding| ("holds", holding)));
    for PathReading { name, path, edges } in &report.source.readings {
        let mut reading = format!("`{}` as the path `{path}`", RelationName(name));
        if !edges.is_empty() {
            reading += &format!(", where `{}`", edges.join("` and `"));
        }
        fields.push(("reads", reading));
    }
    fields
}

/// What a report takes the data to be like, where that could matter.
pub(super) fn presumption(report: &CheckReport) -> Option<String> {
    let names = relations(&report.source.fillable);
    Some(match report.presumption {
        Presumption::Nothing => return None,
        Presumption::Filled => {
            format!("the data, which was not read, to have facts for {names} too")
        }
        Presumption::Empty { is_harmless } => format!(
            "the data, which was not read, to have no facts for {names}; {}",
            if is_harmless {
                "the verdict holds either way"
            } else {
                "declare any that it has with `@relation`"
            }
        ),
    })
}

/// The proviso of a testable query whose negations read what a repair would delete.
pub(super) fn holding(report: &CheckReport) -> Option<String> {
    let held = report.held();
    (report.verdict() == Verdict::Testable && !held.is_empty()).then(|| {
        format!(
            "the negations of {} at their present values. A test bounds the deletions that remove the \
             present matches; those can make new ones, so making the query false may take far more",
            relations(&held)
        )
    })
}

/// A short label, with a paragraph hanging beside it.
fn field(label: &str, value: &str, style: Style) -> String {
    format!(
        "  {}  {}",
        style.paint(Tone::Faint, label),
        wrapped(value, 4 + label.len()).trim_start()
    )
}

fn traits(Traits { recursive, linear, self_join_free }: Traits) -> String {
    let not = |holds: bool| if holds { "" } else { "not " };
    format!(
        "{}recursive, {}linear, {}self-join free",
        not(recursive),
        not(linear),
        not(self_join_free)
    )
}

pub(super) fn basis(report: &CheckReport) -> String {
    let budget = report.budget.as_secs_f64();
    match &report.classification.finding {
        Finding::Testable(testable) if testable.is_always_true => "the query is true on every database".to_owned(),
        Finding::Testable(testable) => testable.basis.citation(),
        Finding::Untestable { basis, .. } => basis.citation(),
        Finding::Undecided(Doubt::Budget) if report.class() == Class::Undecided => {
            let atoms = grouped(limits::UNFOLDING);
            format!("none: the budget ended first, which is {budget} s and unfoldings of up to {atoms} atoms")
        }
        Finding::Undecided(Doubt::Budget) => {
            format!("none: it equals no α-acyclic program, but no certificate was found within the budget of {budget} s")
        }
        Finding::Cycle(_) => Basis::BenderRon.citation(),
        Finding::Undecided(Doubt::Outside(obstacle)) => format!("none: {}", obstacle.kind.summary()),
        Finding::Undecided(Doubt::Guards) => "none: it is cyclic, and no acyclic rewriting was found, but neither \
            was a certificate that meets its conditions and negations"
            .to_owned(),
        Finding::Undecided(Doubt::Constants) => "none: it differs from its α-acyclic approximation, but no \
            certificate was found, and the theorems that need none do not cover programs with constants"
            .to_owned(),
    }
}

fn place(span: Span, sources: &Sources) -> String {
    sources
        .place(span)
        .map_or_else(String::new, |place| format!(" ({})", crate::syntax::printable(&place)))
}

fn plan(report: &CheckReport, testable: &Testable, sources: &Sources, style: Style) -> String {
    let Testable { rewriting, plan, misses, .. } = testable;
    let mut text = String::new();
    for miss in misses.iter().filter(|_| !plan.steps.rules.is_empty()) {
        let class = miss.class.as_str().replace('-', " ");
        text += &wrapped(&format!("not {class}: {}{}", miss.reason, place(miss.span, sources)), 9);
    }
    if testable.is_always_true {
        return text
            + "\n"
            + &wrapped("A test reports a match without a probe, and no deletion helps.", 2);
    }
    if report.classification.is_always_false() {
        return text
            + "\n"
            + &wrapped("None of its rules can ever fire, so it is false on every database.", 2);
    }
    text += &heading("What a test usually costs", style);
    text += &wrapped(&usual_cost(), 2);
    if !rewriting.cyclic_rules.is_empty() {
        text += &heading("Rewriting", style);
        for &(span, why) in &rewriting.cyclic_rules {
            text += &wrapped(&format!("A cyclic rule{} {}.", place(span, sources), reason(why)), 2);
        }
        text += &wrapped("The query means the same as these α-acyclic rules:", 2);
        text +=
            &listing(rewriting.rules.rules.iter().map(|rule| rewriting.rules.show(rule)), "rule");
    }

    let steps = &plan.steps;
    let search = if plan.kind == PlanKind::Walk { "a random walk" } else { "a random tree search" };
    text +=
        &heading(&format!("Plan: {search} over {}", plural(steps.rules.len(), "step rule")), style);
    text += &wrapped(
        "Each rule draws a random fact for its first atom, checks its guards, and goes on to its subgoals.",
        2,
    );
    let with_guards = |rule: StepRule| match guards(steps, rule) {
        guards if guards.is_empty() => steps.show(rule.rule),
        guards => format!(
            "{}   {}",
            steps.show(rule.rule),
            style.paint(Tone::Faint, format!("% guarded by {}", guards.join(", ")))
        ),
    };
    text += &listing(steps.iter().map(with_guards), "rule");

    text += &heading("Anchors", style);
    text += &match &anchors(testable)[..] {
        [] => wrapped("A match may need no stored fact. `test` looks for such a match first.", 2),
        sets => {
            let lead = "Every match uses a fact from each of these sets. `test` samples such sets too, which usually earns a guarantee far sooner.";
            wrapped(lead, 2) + &listing(sets.iter().map(|set| set.join(" or ")), "set")
        }
    };

    text += &heading("The worst case, in probes", style);
    let with_true = match steps.uses_true() {
        true => format!(" whose relations have at most {}", plural(report.widest(), "column")),
        false => String::new(),
    };
    let spread = if steps.uses_true() { "`true`, or of a" } else { "a" };
    let terms = format!(
        "For the plan alone, at 99% confidence, on any database of any size{with_true}. A probe of {spread} relation that is \
         stored in several places counts as one here. This analysis is the project's own, and not peer reviewed."
    );
    text += &wrapped(&terms, 2);
    text + &listing(
        costs(report, testable)
            .map(|(epsilon, probes)| format!("ε = {:<5} {probes}", epsilon.get())),
        "row",
    )
}

/// The draws are a formula, but what each costs depends on the data.
fn usual_cost() -> String {
    let draws = (1.0 / (1.0 - CONFIDENCE)).ln() / Epsilon::DEFAULT.get();
    format!(
        "At the default settings, a test draws some {} to {} random facts, however many there are, and searches a \
         little way from each. That usually takes thousands of probes, and up to some hundred thousand in large, \
         well-connected graphs. Only the worst case below is proven for all data.",
        grouped((draws / 100.0).round() * 100.0),
        grouped((3.0 * draws / 500.0).round() * 500.0),
    )
}

fn reason(why: Harmless) -> &'static str {
    match why {
        Harmless::Folds => "folds to an acyclic core",
        Harmless::Redundant => "derives nothing that the acyclic rules need",
        Harmless::Covered => {
            "is covered: on every database where it helps, acyclic rules derive the goal too"
        }
    }
}

pub(super) fn guards(steps: &Steps, rule: StepRule) -> Vec<String> {
    let names = rule.rule.distinct_names();
    rule.guards.iter().map(|guard| steps.show_literal(guard, &names)).collect()
}

/// The sets of anchors. Without data, an atom with more constants is taken to be the smaller.
pub(super) fn anchors(testable: &Testable) -> Vec<Vec<String>> {
    let rules = &testable.rewriting.rules;
    let is_questions =
        |rule: &Rule| rule.body.iter().all(|it| rules.is_filter(it) || !rules.is_probed(it));
    if !rules.keeping(is_questions).rules.is_empty() {
        return Vec::new();
    }
    let mut size =
        |_: &Rule, atom: &crate::program::Literal| Ok(Copies(atom.variables().count() as u64));
    let programs = anchor_programs(&testable.rewriting.rules, Some(&testable.plan), &mut size)
        .unwrap_or_default();
    let atoms = |program: &Anchored| {
        let atoms = program.goals().map(|(_, rule)| program.show_selection(rule.rule, rule.step));
        atoms.collect::<indexmap::IndexSet<_>>().into_iter().collect::<Vec<_>>()
    };
    programs.iter().map(atoms).collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

pub(super) fn costs(
    report: &CheckReport,
    testable: &Testable,
) -> impl Iterator<Item = (Epsilon, Magnitude)> {
    let (kind, steps) = (testable.plan.kind, &testable.plan.steps);
    Epsilon::EXAMPLES.into_iter().filter_map(move |epsilon| {
        let (risk, arity) = (Risk::from_confidence(CONFIDENCE).ok()?, report.widest());
        let probes = match kind {
            PlanKind::Walk => WalkBound::worst(steps, arity, epsilon, risk).probes(steps),
            PlanKind::Tree => TreeBound::new(steps, arity, epsilon, risk).probes(steps),
        };
        Some((epsilon, probes))
    })
}

/// What `verify` says of one certificate.
pub fn verified(
    query: &str,
    Verified { flaw, filled, is_by_theorem }: &Verified,
    style: Style,
) -> String {
    if let Some(flaw) = flaw {
        return style.headline(query, Tone::Bad, "invalid")
            + &wrapped(&format!("The certificate proves nothing: {flaw}."), 2);
    }
    if *is_by_theorem {
        let claim = format!(
            "The query asks for a cycle of one stored relation. So it is untestable, by {}.",
            Basis::BenderRon.citation()
        );
        return style.headline(query, Tone::Good, "valid") + &wrapped(&claim, 2);
    }
    let mut claim =
        "The certificate proves that the query is untestable: no tester that must show its \
                     match can do with a fixed number of probes."
            .to_owned();
    if !filled.is_empty() {
        claim += &format!(
            " It takes the data, which was not read, to have facts for {}.",
            relations(filled)
        );
    }
    style.headline(query, Tone::Good, "valid") + &wrapped(&claim, 2)
}
