//! Random programs without constants, most of which have a cyclic rule: up to 6 rules, 5 variables a
//! rule and arity 3. The benchmark includes this file too, so it uses nothing of the crate.

/// Draws a number under a bound.
pub type Draw<'a> = &'a mut dyn FnMut(usize) -> usize;

const STORED: [(&str, usize); 7] =
    [("r", 2), ("s", 2), ("t", 2), ("a", 1), ("g", 3), ("u", 2), ("h", 3)];

/// One rule a line. The query is `goal`.
pub fn program(draw: Draw) -> String {
    // Few relations make for self-joins and for redundant rules; many, for self-join-free ones.
    let stored = &STORED[..1 + draw(STORED.len())];
    let derived = &["p", "q"][..draw(3)];
    let mut text = String::new();
    for number in 0..1 + derived.len() + draw(6 - derived.len()) {
        let head = match number.checked_sub(1) {
            None => None,
            Some(base) if base < derived.len() => Some(derived[base]),
            Some(_) => derived.get(draw(derived.len() + 1)).copied(),
        };
        // The first rule of each derived relation is a base case.
        let subgoals = if (1..=derived.len()).contains(&number) { &[] } else { derived };
        text += &rule(head, stored, subgoals, draw);
    }
    text
}

fn rule(head: Option<&str>, stored: &[(&str, usize)], derived: &[&str], draw: Draw) -> String {
    let variables = 2 + draw(4);
    // A path through all the variables, which is closed into a ring half of the time, and chords.
    let ring = (0..variables - draw(2)).map(|from| (from, (from + 1) % variables));
    let mut pairs: Vec<(usize, usize)> = ring.collect();
    pairs.extend(
        (0..draw(4).saturating_sub(1))
            .map(|_| (draw(variables), draw(variables)))
            .collect::<Vec<_>>(),
    );
    let (mut body, mut used) = (Vec::new(), Vec::new());
    for (from, to) in pairs {
        let (name, arity) = stored[draw(stored.len())];
        let mut terms = [from, to, draw(variables)][..arity].to_vec();
        terms.rotate_left(draw(2 * arity).saturating_sub(arity));
        let spelled: Vec<String> = terms.iter().map(|variable| format!("V{variable}")).collect();
        body.push(format!("{name}({})", spelled.join(", ")));
        used.extend(terms);
    }
    for _ in 0..if derived.is_empty() { 0 } else { [0, 1, 1, 2][draw(4)] } {
        body.push(format!("{}(V{})", derived[draw(derived.len())], draw(variables)));
    }
    let head =
        head.map_or("goal".to_owned(), |name| format!("{name}(V{})", used[draw(used.len())]));
    format!("{head} :- {}.\n", body.join(", "))
}
