//! Typed and optional columns.

use super::*;

const AMOUNTS: &str = r#"@relation t(id, amount: number). @load t "t.csv"."#;
const DATES: &str = r#"@relation t(id, at: instant). @load t "t.csv"."#;

#[test]
fn a_later_cell_settles_the_earlier_ones() {
    loads(AMOUNTS, "id;amount\na;25.000\nb;7\nc;1,50 €\n")
        .is(&["t(b|7)", "t(c|1.5)", "t(a|25000)"], &[]);
    loads(DATES, "id,at\na,01/02/2024\nb,02/13/2024\n")
        .is(&["t(b|2024-02-13)", "t(a|2024-01-02)"], &[]);
}

#[test]
fn an_unsettled_column_is_an_error_that_names_its_option() {
    let german = "id;amount\na;900\nb;25.000\n";
    fails(AMOUNTS, german, Code::FileAmbiguous, &["line 3", "`amount`", "25 or 25000", "decimal"]);
    fails(&with(AMOUNTS, "on_error = skip"), german, Code::FileAmbiguous, &["decimal"]);
    loads(&with(AMOUNTS, r#"decimal = ",""#), german).is(&["t(a|900)", "t(b|25000)"], &[]);
    loads(AMOUNTS, german.replace(';', ",")).is(&["t(a|900)", "t(b|25)"], &[]);
    fails(AMOUNTS, "id,amount\na,\"1,250\"\n", Code::FileAmbiguous, &["1250 or 1.25"]);

    let dates = "id,at\na,01.02.2024 09:30\n";
    fails(DATES, dates, Code::FileAmbiguous, &[r#"dates = "%d.%m.%Y""#]);
    let options = r#"dates = "%d.%m.%Y", zone = "+01:00""#;
    loads(&with(DATES, options), dates).is(&["t(a|2024-02-01T08:30:00Z)"], &[]);
}

#[test]
fn a_comma_in_one_column_casts_doubt_on_the_points_of_another() {
    let program = r#"@relation t(a: number, b: number). @load t "t.csv"."#;
    fails(program, "a,b\n25.000,\"1,50\"\n", Code::FileAmbiguous, &["`a`", "decimal"]);
}

#[test]
fn each_file_has_its_own_convention_but_all_have_one_currency() {
    let program = r#"@relation t(amount: number). @load t "*.tsv"."#;
    let files = |second| [("a.tsv", "amount\n$1.5\n"), ("b.tsv", second)];
    in_folder(program, &files("amount\n2,5 $\n")).unwrap().is(&["t(1.5)", "t(2.5)"], &[]);
    says(
        &in_folder(program, &files("amount\n2,5 €\n")).unwrap_err(),
        Code::FileAmbiguous,
        &["currency"],
    );
}

#[test]
fn a_cell_of_another_type_is_a_bad_row() {
    let content = "id,amount\na,48 kg\nb,2.0\n";
    fails(AMOUNTS, content, Code::RowInvalid, &["line 2", "`48 kg` is no number"]);
    loads(&with(AMOUNTS, "on_error = skip"), content).is(&["t(b|2)"], &[Code::RowsSkipped]);
    loads(&with(AMOUNTS, "on_error = skip, allow = W302"), content).is(&["t(b|2)"], &[]);
    fails(DATES, "id,at\na,1704067200000\n", Code::RowInvalid, &["epoch = ms"]);
    fails(&with(DATES, r#"decimal = ",""#), "", Code::OptionInvalid, &["`number`"]);
    fails(&with(DATES, r#"dates = "dd.mm.yyyy""#), "", Code::OptionInvalid, &["strptime"]);
    fails(&with(DATES, "zone = Mars"), "", Code::OptionInvalid, &["Mars"]);
}

#[test]
fn the_fast_path_spells_as_the_general_one_does() {
    let program = r#"@relation t(n: number, at: instant, on: boolean). @load t "t.csv"."#;
    let rows = "1.50,2024-05-01T00:00:00Z,true\n-0.0,2024-05-01 10:00,No\n20,2024-05-02,false\n";
    let mut facts = loads(program, format!("n,at,on\n{}", rows.repeat(50))).facts;
    assert_eq!(facts.len(), 150);
    facts.sort();
    facts.dedup();
    assert_eq!(
        facts,
        ["t(0|2024-05-01T10:00:00Z|false)", "t(1.5|2024-05-01|true)", "t(20|2024-05-02|false)"]
    );
}

#[test]
fn a_missing_value_is_kept_or_skipped_as_the_program_says() {
    let content = "id,amount\na,\nb,\"\"\nc,1\n";
    let dropped = loads(AMOUNTS, content);
    dropped.is(&["t(c|1)"], &[Code::RowsSkipped]);
    says(&dropped.warnings[0], Code::RowsSkipped, &["2 rows", "lacks `amount`", "missing = skip"]);
    loads(&with(AMOUNTS, "missing = skip"), content).is(&["t(c|1)"], &[]);
    loads(&AMOUNTS.replace("number", "number?"), content).is(&["t(a|)", "t(b|)", "t(c|1)"], &[]);
}

#[test]
fn an_optional_key_may_be_in_no_record() {
    let content = r#"[{"id": "a", "risk": {"level": 1}}]"#;
    let picked = r#"@relation t(id, score?). @load t "t.json" (columns = [id, "risk.score"])."#;
    loads(picked, content).is(&["t(a|)"], &[]);
    fails(&picked.replace('?', ""), content, Code::ColumnUnknown, &["`?`"]);
    loads(r#"@relation t(score?, id). @load t "t.json"."#, content).is(&["t(|a)"], &[]);
}

#[test]
fn a_predicate_has_the_types_of_its_relation_and_a_graph_can_be_a_set() {
    let program = r#"@relation <p>(thing, price: number). @load "t.nq"."#;
    let content = "<s> <p> \"1.50\" <g> .\n<s> <p> \"1.5\" <h> .\n<s> <q> \"1.50\" .\n";
    loads(&with(program, "distinct = true"), content).is(&["p(s|1.5)", "q(s|1.50)"], &[]);
}
