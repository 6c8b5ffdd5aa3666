//! Why a query cannot be tested, and what to do about it.

use super::diagnostic::{Mark, snippet};
use super::style::{Style, Tone, bullet, heading, listing, wrapped};
use crate::classify::{Advice, Certificate, Colouring, Explanation, PatternKind};
use crate::diagnostic::{Sources, plural};
use crate::syntax::{Constant, RelationName, joined};

pub fn text(
    certificate: &Certificate,
    explanation: &Explanation,
    sources: &Sources,
    style: Style,
) -> String {
    let mut text = heading("Where", style) + &wrapped(&need(explanation), 2);
    let sides = explanation.sides.iter().enumerate().map(|(number, &span)| Mark {
        span,
        text: format!("side {}", number + 1),
        is_primary: true,
    });
    let needs = explanation.needs.iter().map(|(span, relation)| Mark {
        span: *span,
        text: format!("the query needs `{}` here", RelationName(relation)),
        is_primary: false,
    });
    text += &snippet(sides.chain(needs).collect(), sources, style);

    text += &heading("Why", style);
    text += &match &certificate.colouring {
        Some(colouring) => coloured(certificate, colouring, style),
        None => bare(certificate),
    };

    text += &heading("What you can do", style);
    for advice in &explanation.advice {
        text += &match advice {
            Advice::Drop { atom, rule, .. } => bullet(
                &format!(
                    "Drop `{atom}`. That is testable and matches more, so if it has no match, neither has yours:"
                ),
                Some(rule),
            ),
            Advice::Fix { variable, rule, .. } => bullet(
                &format!(
                    "Fix `{variable}` to a constant. That is testable, and asks about one place at a time:"
                ),
                Some(rule),
            ),
            Advice::Approximate { rules } => bullet(
                &format!(
                    "Test its α-acyclic approximation, which `approx` prints ({}). That matches less, so each of its matches is one of yours.",
                    plural(rules, "rule")
                ),
                None,
            ),
        };
    }
    text += &bullet(
        "Run `test` anyway. It uses anchors, whose results are as sure as ever, but whose cost has no bound.",
        None,
    );
    if certificate.colouring.is_some() {
        text += &bullet(
            "See it happen: `hard` builds databases whose matches are everywhere, yet hard to sample.",
            None,
        );
    }
    text
}

/// The pattern that makes a query untestable, in a sentence.
pub fn need(explanation: &Explanation) -> String {
    let (name, how) = match explanation.pattern {
        Some((PatternKind::Cycle, corners)) => (
            format!("a chordless cycle of {corners}"),
            "each side joins two neighbours, and no atom cuts across",
        ),
        Some((PatternKind::Tetra, 3)) => {
            ("a triangle".to_owned(), "each two corners share an atom, but no atom has all three")
        }
        Some((PatternKind::Tetra, corners)) => (
            format!("a {corners}-tetra"),
            "all corners but any one share an atom, yet no atom has them all",
        ),
        None => ("a cycle".to_owned(), "no join tree holds its atoms"),
    };
    format!("The query needs {name}: {how}.")
}

fn facts(certificate: &Certificate) -> String {
    listing(certificate.facts.iter().map(|fact| format!("{fact}.")), "fact")
}

fn coloured(
    certificate: &Certificate,
    Colouring { k, colours, .. }: &Colouring,
    style: Style,
) -> String {
    let mut text = wrapped(
        &format!(
            "The query is true on this small database, but only by a match that closes up through all {k} colours, and no one fact has them all:"
        ),
        2,
    );
    text += &facts(certificate);
    for colour in 1..=*k {
        let constants =
            colours.iter().filter(|(_, of)| **of == colour).map(|(constant, _)| Constant(constant));
        text += &format!(
            "    {}\n",
            style.paint(Tone::Faint, format!("% colour {colour}: {}", joined(constants, ", ")))
        );
    }
    let blown_up = "Now give each coloured constant n copies, and join them at random. A probe can follow a fact \
                    to a random neighbour, but it cannot aim for the one neighbour that leads back to where it \
                    began. Matches can be everywhere, and still almost no sample closes up.";
    let bound = format!(
        "So any tester that must show its match needs Ω(n^(1/{k})) probes on some databases of this form. That is \
         Chen and Yoshida's bound for simplices, carried over by this project's own reduction (not peer reviewed)."
    );
    text + &wrapped(blown_up, 2) + &wrapped(&bound, 2)
}

fn bare(certificate: &Certificate) -> String {
    let lead = "The query is true on this small database and its α-acyclic approximation is false, so it equals no α-acyclic program:";
    let bound = "A probe can follow a fact to a random neighbour, but cannot aim for the one that closes a cycle. By \
                 the theorem above, no fixed number of probes is enough for a tester that must show its match.";
    wrapped(lead, 2) + &facts(certificate) + &wrapped(bound, 2)
}
