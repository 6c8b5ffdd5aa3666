//! Compares answers with those of clingo, on random stratified programs in what both languages have.

use std::collections::BTreeSet;
use std::process::Command;

use super::random::pick;
use super::{seeds, session};
use crate::store::Dice;
use crate::syntax::{applied, joined};

const VARIABLES: [&str; 4] = ["X", "Y", "Z", "W"];
const STRATA: usize = 3;

/// One program, in both languages. clingo's relations end in `$`, for the number of the program.
#[derive(Default)]
struct Pair {
    mdl: String,
    clingo: String,
    /// What may be used so far, with its arity.
    relations: Vec<(String, usize)>,
}

impl Pair {
    fn new(dice: &mut Dice) -> Self {
        let mut pair = Pair::default();
        for (name, arity) in [("a", 1), ("e", 2), ("f", 2), ("g", 3)] {
            let tuple = |_| (0..arity).map(|_| dice.index(6) as i64 - 1).collect();
            for tuple in (0..3 * arity).map(tuple).collect::<BTreeSet<Vec<i64>>>() {
                pair.mdl += &format!("{}. ", applied(name, &tuple));
                pair.clingo += &format!("{}. ", applied(format!("{name}$"), &tuple));
            }
            pair.relations.push((name.to_owned(), arity));
        }
        pair.mdl += "@path plus = (e | ^f)+.\n";
        pair.clingo += "plus$(X, Y) :- e$(X, Y). plus$(X, Y) :- f$(Y, X). plus$(X, Z) :- plus$(X, Y), plus$(Y, Z).\n";
        pair.relations.push(("plus".to_owned(), 2));
        for stratum in 0..STRATA {
            pair.aggregate(format!("n{stratum}"), dice);
            let below = pair.relations.len();
            pair.relations
                .extend(["p", "q"].map(|name| (format!("{name}{stratum}"), 1 + dice.index(3))));
            for number in 0..5 {
                let (name, arity) = pair.relations[below + number % 2].clone();
                let ([mdl, clingo], bound) =
                    pair.body(if number < 2 { below } else { below + 2 }, below, number < 2, dice);
                let terms: Vec<&str> = (0..arity).map(|_| pick(&bound, dice)).collect();
                pair.mdl += &format!("{} :- {mdl}.\n", applied(&name, &terms));
                pair.clingo += &format!("{} :- {clingo}.\n", applied(format!("{name}$"), &terms));
            }
        }
        pair
    }

    /// A body that uses the first `usable` relations and negates the first `below`, and its variables.
    fn body(
        &self,
        usable: usize,
        below: usize,
        may_compute: bool,
        dice: &mut Dice,
    ) -> ([String; 2], Vec<&'static str>) {
        let (mut literals, mut bound) = (Vec::new(), Vec::new());
        for _ in 0..=dice.index(3) {
            let (name, arity) = &self.relations[dice.index(usable)];
            let terms: Vec<&str> = (0..*arity).map(|_| pick(&VARIABLES, dice)).collect();
            literals.push(applied(format!("{name}$"), &terms));
            bound.extend(terms);
        }
        let term = |dice: &mut Dice| {
            if dice.chance(0.2) { pick(&["0", "2"], dice) } else { pick(&bound, dice) }
        };
        if dice.chance(0.5) {
            let (name, arity) = &self.relations[dice.index(below)];
            let terms: Vec<&str> =
                (0..*arity).map(|_| if dice.chance(0.2) { "_" } else { term(dice) }).collect();
            literals.push(format!("not {}", applied(format!("{name}$"), terms)));
        }
        if dice.chance(0.5) {
            let (left, sign) = (
                pick(&["", "", "1 + ", "2 * ", "3 - "], dice),
                pick(&["<", "<=", "!=", ">", "="], dice),
            );
            literals.push(format!("{left}{} {sign} {}", term(dice), term(dice)));
        }
        // Each is in both languages. clingo's `\` keeps the sign of what is divided, so that is never negative.
        let [mut mdl, mut clingo] = [(); 2].map(|()| joined(&literals, ", "));
        let (a, b) = (term(dice), term(dice));
        let forms = [
            (format!("V = mod(abs({a} - 2 * {b}), 5)"), format!("V = |{a} - 2 * {b}| \\ 5")),
            (format!("V in mod(abs({a}), 3)..2"), format!("V = |{a}| \\ 3..2")),
            (format!("V in [{a}, 3, {b}]"), format!("V = ({a}; 3; {b})")),
            (
                format!("(V = {a} ; V = 4), (V < {b} ; V > 2)"),
                format!("V = ({a}; 4), 1 <= #count {{ 1 : V < {b}; 1 : V > 2 }}"),
            ),
            (
                format!("V = #count {{ U : e({a}, U), U != {b} }}"),
                format!("V = #count {{ U : e$({a}, U), U != {b} }}"),
            ),
            (
                format!("V = #sum {{ U : g(U, T, {a}) }}"),
                format!("V = #sum {{ U, T : g$(U, T, {a}) }}"),
            ),
        ];
        if may_compute && let Some((ours, theirs)) = forms.get(dice.index(3 * forms.len())) {
            (mdl, clingo) = (format!("{mdl}, {ours}"), format!("{clingo}, {theirs}"));
            bound.push("V");
        }
        ([mdl.replace('$', ""), clingo], bound)
    }

    fn aggregate(&mut self, name: String, dice: &mut Dice) {
        let ([mdl, clingo], bound) =
            self.body(self.relations.len(), self.relations.len(), false, dice);
        let (group, value, all) = (pick(&bound, dice), pick(&bound, dice), joined(&bound, ", "));
        let (ours, function, tuple) = match dice.index(5) {
            0 => ("#count()".to_owned(), "#count", all),
            1 => (format!("#sum({value})"), "#sum", format!("{value}, {all}")),
            other => {
                let function = ["#count", "#min", "#max"][other - 2];
                (format!("{function}({value})"), function, value.to_owned())
            }
        };
        self.mdl += &format!("{name}({group}, {ours}) :- {mdl}.\n");
        self.clingo += &format!("in_{name}$({group}) :- {clingo}.\n");
        self.clingo += &format!(
            "{name}$({group}, N) :- in_{name}$({group}), N = {function} {{ {tuple} : {clingo} }}.\n"
        );
        self.relations.push((name, 2));
    }
}

#[test]
#[ignore = "needs MDL_TEST_PYTHON, a Python with the clingo package"]
fn answers_agree_with_clingo() {
    let python = std::env::var_os("MDL_TEST_PYTHON").expect("MDL_TEST_PYTHON is not set");
    let (mut all, mut ours) = (String::new(), BTreeSet::new());
    for seed in seeds(300) {
        let Pair { mdl, clingo, relations } = Pair::new(&mut Dice::new(seed));
        all += &clingo.replace('$', &format!("_{seed}"));
        let (mut session, _) = session(&mdl, "a");
        for (name, _) in &relations {
            let query = session.query(name).unwrap();
            let answers = session.eval(&query).unwrap_or_else(|error| panic!("{error}\n{mdl}"));
            ours.extend(answers.rows().map(|row| format!("{name}_{seed}({})", row.join(","))));
        }
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, all).unwrap();
    let output = Command::new(python)
        .args(["-m", "clingo", "-V0", "--warn=none"])
        .arg(file.path())
        .output()
        .unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    let (model, verdict) = printed.trim_end().rsplit_once('\n').unwrap_or_default();
    assert_eq!(verdict, "SATISFIABLE", "{}", String::from_utf8_lossy(&output.stderr));
    let theirs: BTreeSet<String> =
        model.split(' ').filter(|atom| !atom.starts_with("in_")).map(str::to_owned).collect();
    assert_eq!(Vec::from_iter(ours.symmetric_difference(&theirs).take(20)), [""; 0]);
    assert!(ours.iter().filter(|atom| atom.starts_with("q2")).count() > 500);
}
