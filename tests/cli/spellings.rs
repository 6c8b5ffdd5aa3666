//! One random table in many spellings: an audit never passes what the values themselves would fail.

use jiff::civil::DateTime;
use jiff::{SignedDuration, tz::Offset};
use mdl::{AuditOptions, AuditStatus, Session};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::harness::Folder;

struct Row {
    who: &'static str,
    cents: i64,
    due: DateTime,
    paid: DateTime,
    is_urgent: bool,
    has_memo: bool,
}

#[derive(Debug)]
struct Spelling {
    delimiter: char,
    /// Between groups of digits, and before the fraction.
    separators: (&'static str, char),
    /// Before and after the figure.
    currency: (&'static str, &'static str),
    has_brackets: bool,
    dates: &'static str,
    hours_ahead: i8,
    is_upper_case: bool,
    truths: [&'static str; 2],
}

impl Spelling {
    fn new(random: &mut ChaCha8Rng) -> Self {
        let separators = *[("", '.'), (",", '.'), (".", ','), (" ", ','), ("'", '.'), ("", ',')]
            .choose(random)
            .unwrap();
        let dates = [
            "%F %T",
            "%FT%T%:z",
            "%F %T %z",
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %-I:%M %p",
            "%-d.%-m.%Y %H:%M",
            "%-d %b %Y %H:%M",
            "%B %-d, %Y %H:%M",
            "%a, %d %b %Y %T %z",
            "%Y/%m/%d %H:%M",
        ];
        let dates = *dates.choose(random).unwrap();
        Self {
            delimiter: if separators.1 == ',' {
                ';'
            } else {
                *[',', ';', '\t'].choose(random).unwrap()
            },
            separators,
            currency: *[("", ""), ("", ""), ("$", ""), ("", " €"), ("CHF ", "")]
                .choose(random)
                .unwrap(),
            has_brackets: random.random(),
            dates,
            hours_ahead: if dates.ends_with('z') { random.random_range(-11..=11) } else { 0 },
            is_upper_case: random.random(),
            truths: *[["false", "true"], ["No", "Yes"], ["0", "1"], ["F", "T"]]
                .choose(random)
                .unwrap(),
        }
    }

    fn amount(&self, cents: i64) -> String {
        let digits = (cents.abs() / 100).to_string().into_bytes();
        let groups =
            Vec::from_iter(digits.rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()));
        let fraction = if cents % 100 == 0 {
            String::new()
        } else {
            format!("{}{:02}", self.separators.1, cents.abs() % 100)
        };
        let size = format!(
            "{}{}{fraction}{}",
            self.currency.0,
            groups.join(self.separators.0),
            self.currency.1
        );
        match (cents < 0, self.has_brackets) {
            (false, _) => size,
            (true, false) => format!("-{size}"),
            (true, true) => format!("({size})"),
        }
    }

    fn date(&self, utc: DateTime) -> String {
        let zone = Offset::constant(self.hours_ahead).to_time_zone();
        let text = Offset::UTC
            .to_timestamp(utc)
            .unwrap()
            .to_zoned_datetime(zone)
            .strftime(self.dates)
            .to_string();
        if self.is_upper_case { text.to_uppercase() } else { text }
    }

    fn table(&self, rows: &[Row]) -> String {
        let line = |row: &Row| {
            let urgent = self.truths[usize::from(row.is_urgent)].to_owned();
            let cells = [
                row.who.to_owned(),
                self.amount(row.cents),
                self.date(row.due),
                self.date(row.paid),
                urgent,
            ];
            let memo = if row.has_memo { "note" } else { "" };
            cells.map(|cell| format!("\"{cell}\"{}", self.delimiter)).concat() + memo + "\n"
        };
        let header = "who amount due paid urgent memo\n".replace(' ', &self.delimiter.to_string());
        header + &String::from_iter(rows.iter().map(line))
    }
}

fn rows(random: &mut ChaCha8Rng) -> Vec<Row> {
    let has_gaps = random.random_ratio(1, 3);
    let row = |_| {
        let due = jiff::civil::date(2024, 1, 1).at(0, 0, 0, 0)
            + SignedDuration::from_hours(random.random_range(0..9_000));
        let size = 10_i64.pow(random.random_range(3..8));
        Row {
            who: ["ann", "bob"].choose(random).unwrap(),
            cents: random.random_range(-size / 4..size) * [1, 100].choose(random).unwrap(),
            due,
            paid: due + SignedDuration::from_hours(random.random_range(-2_000..800)),
            is_urgent: random.random(),
            has_memo: !has_gaps || random.random(),
        }
    };
    (0..3).map(row).collect()
}

/// The rules of `bad`, and whether that holds of a person with some rows.
type Policy = (&'static str, fn(&[&Row]) -> bool);

const POLICIES: [Policy; 8] = [
    ("bad(W) :- t(W, A, _, _, _, _), A > 10000.", |rows| {
        rows.iter().any(|it| it.cents > 1_000_000)
    }),
    ("bad(W) :- t(W, A, _, _, _, _), t(W, B, _, _, _, _), A < B, B < 500.", |rows| {
        rows.iter().any(|a| rows.iter().any(|b| a.cents < b.cents && b.cents < 50_000))
    }),
    ("s(W, #sum(A)) :- t(W, A, _, _, _, _). bad(W) :- s(W, S), S > 20000.", |rows| {
        rows.iter().map(|it| it.cents).sum::<i64>() > 2_000_000
    }),
    ("m(W, #min(A)) :- t(W, A, _, _, _, _). bad(W) :- m(W, A), A < 0.", |rows| {
        rows.iter().any(|it| it.cents < 0)
    }),
    ("bad(W) :- t(W, _, D, P, _, _), P > D.", |rows| rows.iter().any(|it| it.paid > it.due)),
    ("bad(W) :- t(W, _, D, _, _, _), D < \"2024-03-15\".", |rows| {
        rows.iter().any(|it| it.due.date() < jiff::civil::date(2024, 3, 15))
    }),
    ("bad(W) :- t(W, _, D, P, _, _), P - D > days(7).", |rows| {
        rows.iter().any(|it| it.paid.duration_since(it.due).as_hours() > 7 * 24)
    }),
    ("ok(W) :- t(W, A, _, _, _, _), A > 100. bad(W) :- t(W, _, _, _, _, _), not ok(W).", |rows| {
        !rows.is_empty() && rows.iter().all(|it| it.cents <= 10_000)
    }),
];

fn offenders(rows: &[Row], is_bad: fn(&[&Row]) -> bool) -> Vec<Vec<&'static str>> {
    let of = |who: &str| Vec::from_iter(rows.iter().filter(|row| row.who == who));
    ["ann", "bob"].into_iter().filter(|who| is_bad(&of(who))).map(|who| vec![who]).collect()
}

fn cases() -> impl Iterator<Item = (ChaCha8Rng, Vec<Row>, Spelling, Folder)> {
    let scale = std::env::var("MDL_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..150 * scale).map(|seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (rows, spelling, folder) =
            (rows(&mut random), Spelling::new(&mut random), Folder::new());
        folder.write("t.csv", spelling.table(&rows));
        (random, rows, spelling, folder)
    })
}

fn session(folder: &Folder, program: &str) -> Result<Session, mdl::Error> {
    folder.write("main.mdl", program);
    let mut session = Session::new();
    session.load(folder.path().join("main.mdl")).map(|()| session)
}

#[test]
fn without_types_the_status_is_right_or_unknown() {
    let mut statuses = Vec::new();
    for (mut random, rows, spelling, folder) in cases() {
        let (rules, is_bad) = POLICIES.choose(&mut random).unwrap();
        let program = format!("@load t \"t.csv\" (header = true). {rules} @forbid bad.");
        let status = session(&folder, &program)
            .unwrap()
            .audit(None, &AuditOptions::default())
            .unwrap()
            .status();
        let is_met = offenders(&rows, *is_bad).is_empty();
        // A row that is dropped gives no fact, and that can be why a policy fails.
        let may_fail = !is_met || rows.iter().any(|row| !row.has_memo);
        let is_right = if status == AuditStatus::Pass {
            is_met
        } else {
            may_fail || status == AuditStatus::Unknown
        };
        assert!(is_right, "{status:?}\n{rules}\n{}", spelling.table(&rows));
        statuses.push(status);
    }
    for status in [AuditStatus::Pass, AuditStatus::Fail, AuditStatus::Unknown] {
        assert!(statuses.iter().filter(|&&it| it == status).count() > 10, "{status:?}");
    }
}

#[test]
fn with_types_the_answers_are_right() {
    let declaration =
        "@relation t(who, amount: number, due: instant, paid: instant, urgent: boolean, memo?).";
    let urgent: Policy =
        ("bad(W) :- t(W, _, _, _, true, _).", |rows| rows.iter().any(|it| it.is_urgent));
    for (mut random, rows, spelling, folder) in cases() {
        let &(rules, is_bad) =
            if random.random_ratio(1, 9) { &urgent } else { POLICIES.choose(&mut random).unwrap() };
        let program =
            |options: &str| format!("{declaration} @load t \"t.csv\" ({options}). {rules}");
        let mut session = session(&folder, &program("")).unwrap_or_else(|error| {
            assert!(error.to_string().contains(" may be "), "{error}\n{spelling:?}");
            let (decimal, dates) = (spelling.separators.1, spelling.dates.replace("%-", "%"));
            session(&folder, &program(&format!("decimal = \"{decimal}\", dates = \"{dates}\"")))
                .unwrap()
        });
        let query = session.query("bad").unwrap();
        let answers = session.eval(&query).unwrap();
        assert_eq!(
            Vec::from_iter(answers.rows()),
            offenders(&rows, is_bad),
            "{rules}\n{}",
            spelling.table(&rows)
        );
        assert_eq!(session.warnings(), [], "{rules}\n{}", spelling.table(&rows));
    }
}
