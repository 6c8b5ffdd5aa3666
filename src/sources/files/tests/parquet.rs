//! Parquet's times, lists, maps and structs, in files that are written level by level.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::Int96;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{Code, fails, in_folder, loads, says, with};

/// A file with these fields. Each leaf is given as its entries: the repetition level, the
/// definition level and the value if there is one, as in `01a 12b 00`.
fn file(fields: &str, leaves: &[&str]) -> Vec<u8> {
    from_pandas(fields, leaves, None)
}

fn from_pandas(fields: &str, leaves: &[&str], notes: Option<&str>) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let brotli = WriterProperties::builder()
        .set_compression(Compression::BROTLI(Default::default()))
        .build();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::new(brotli)).unwrap();
    writer.append_key_value_metadata(KeyValue::new("pandas".into(), notes.map(str::to_owned)));
    let mut group = writer.next_row_group().unwrap();
    for leaf in leaves {
        let levels =
            |at: usize| leaf.split(' ').map(|entry| entry[at..=at].parse().unwrap()).collect();
        let [repeated, defined]: [Vec<i16>; 2] = [0, 1].map(levels);
        let (repeated, defined) = (Some(&repeated[..]), Some(&defined[..]));
        let texts = leaf.split(' ').map(|entry| &entry[2..]).filter(|text| !text.is_empty());
        let mut column = group.next_column().unwrap().unwrap();
        macro_rules! write {
            ($writer:ident, $value:expr) => {
                $writer.write_batch(&texts.map($value).collect::<Vec<_>>(), defined, repeated)
            };
        }
        let words = |text: &str| {
            Int96::from(text.split(',').map(|word| word.parse().unwrap()).collect::<Vec<u32>>())
        };
        match column.untyped() {
            ColumnWriter::ByteArrayColumnWriter(writer) => write!(writer, Into::into),
            ColumnWriter::Int64ColumnWriter(writer) => write!(writer, |text| text.parse().unwrap()),
            ColumnWriter::DoubleColumnWriter(writer) => {
                write!(writer, |text| text.parse().unwrap())
            }
            ColumnWriter::Int96ColumnWriter(writer) => write!(writer, words),
            ColumnWriter::FixedLenByteArrayColumnWriter(writer) => {
                write!(writer, |text| text
                    .parse::<half::f16>()
                    .unwrap()
                    .to_le_bytes()
                    .to_vec()
                    .into())
            }
            _ => unreachable!(),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn picking(columns: &str) -> String {
    format!("@load p \"a\" (columns = {columns}).")
}

#[test]
fn times_are_iso_8601() {
    for (field, value, text) in [
        ("int64 t (TIMESTAMP(MILLIS, true))", "1709210096500", "2024-02-29T12:34:56.5Z"),
        ("int64 t (TIMESTAMP(NANOS, false))", "-1", "1969-12-31T23:59:59.999999999"),
        ("int64 t (TIMESTAMP_MICROS)", "10000000", "1970-01-01T00:00:10Z"),
        ("int64 t (TIME(MICROS, true))", "3600000010", "01:00:00.00001"),
        ("int96 t", "0,1,2451545", "2000-01-01T00:00:04.294967296"),
        ("int96 t", "0,0,5373485", "10000-01-01T00:00:00"),
        ("int96 t", "0,0,106607254", "287168-08-24T00:00:00"),
        // As Spark 3.4 writes it, after an overflow.
        ("int96 t", "3350814720,4294959726,4189105064", "290000-12-30T23:00:00"),
    ] {
        let content = file(&format!("required {field};"), &[&format!("00{value}")]);
        loads(&picking("[t]"), content).is(&[&format!("p({text})")], &[]);
    }
}

#[test]
fn half_floats_have_their_shortest_spelling() {
    let content =
        file("required fixed_len_byte_array(2) v (FLOAT16);", &["000.1 00-1.5 0065504 00NaN"]);
    loads(&picking("[v]"), content)
        .is(&["p(0.1)", "p(-1.5)", "p(65504)", "p(NaN)"], &[Code::ReadingGuessed]);
}

#[test]
fn nan_is_a_constant_until_an_option_says_otherwise() {
    let content = file("repeated double v;", &["012 113 01NaN"]);
    let program = picking(r#"["v[]"]"#);
    let outcome = loads(&program, &content);
    outcome.is(&["p(2)", "p(3)", "p(NaN)"], &[Code::ReadingGuessed]);
    says(&outcome.warnings[0], Code::ReadingGuessed, &["row 2", "null = \"NaN\""]);
    let content = file("required binary k; required double v;", &["00NaN 00a", "002 00NaN"]);
    let program = r#"@load p "a"."#;
    loads(&with(program, "null = \"\""), &content).is(&["p(NaN|2)", "p(a|NaN)"], &[]);
    loads(&picking("[v], null = \"NaN\""), &content).is(&["p(2)"], &[Code::RowsSkipped]);
    loads(&picking("[k]"), &content).is(&["p(NaN)", "p(a)"], &[]);
}

#[test]
fn floats_that_may_be_merged_ids_are_reported() {
    let load = |options: &str, values| {
        loads(&picking(&format!("[v]{options}")), file("required double v;", &[values]))
    };
    let (large, fact) = ("001152921504606846976", "p(1152921504606846976)");
    load("", large).is(&[fact], &[Code::ReadingGuessed]);
    load(", integers = true", large).is(&[fact], &[]);
    load("", "001152921504606846976 000.5").is(&[fact, "p(0.5)"], &[]);
    load("", "009007199254740991").is(&["p(9007199254740991)"], &[]);
}

#[test]
fn an_unnamed_index_is_spare() {
    let content = file("required double v; required int64 __index_level_0__;", &["002", "005"]);
    loads(r#"@load p "a"."#, &content).is(&["p(2)"], &[]);
    loads(r#"p(x, i). @load p "a"."#, &content).is(&["p(2|5)"], &[]);
}

#[test]
fn an_index_that_pandas_only_describes_can_be_loaded() {
    let content = |name: &str, stop: i32| {
        let index =
            format!(r#""kind": "range", "name": {name}, "start": 7, "stop": {stop}, "step": -2"#);
        let notes = format!(r#"{{"index_columns": [{{{index}}}]}}"#);
        from_pandas(
            "required binary v; repeated binary l;",
            &["00a 00b", "01x 11y 01z"],
            Some(&notes),
        )
    };
    let named = content("\"id\"", 4);
    loads(r#"@relation p(id, v). @load p "a"."#, &named).is(&["p(7|a)", "p(5|b)"], &[]);
    loads(&picking("[3]"), &named).is(&["p(7)", "p(5)"], &[]);
    loads(&picking(r#"[id, "l[]"]"#), &named).is(&["p(7|x)", "p(7|y)", "p(5|z)"], &[]);
    for unfit in [content("null", 4), content("\"id\"", 2)] {
        fails(&picking("[3]"), unfit, Code::ColumnUnknown, &["no column 3"]);
    }
}

#[test]
fn the_periods_and_durations_of_pandas_are_reported() {
    for kind in ["period[M]", "timedelta64[ns]"] {
        let notes = format!(r#"{{"columns": [{{"field_name": "v", "numpy_type": "{kind}"}}]}}"#);
        let content =
            from_pandas("required binary k; required int64 v;", &["00a", "00648"], Some(&notes));
        says(&loads(&picking("[v]"), &content).warnings[0], Code::ReadingGuessed, &[kind]);
        loads(&picking("[v], integers = true"), &content).is(&["p(648)"], &[]);
        loads(&picking("[k]"), &content).is(&["p(a)"], &[]);
    }
}

#[test]
fn parts_are_matched_by_name_and_get_their_partitions() {
    let first = file("required binary u; required binary v;", &["00a", "00b"]);
    let second = file("required binary v; required binary u;", &["00c", "00b"]);
    let files = [("t/k=1/0.parquet", first), ("t/k=2/0.parquet", second)];
    in_folder(r#"@load p "t/*/*"."#, &files).unwrap().is(&["p(a|b)", "p(b|c)"], &[]);
    in_folder(r#"@load p "t"."#, &files).unwrap().is(&["p(a|b|1)", "p(b|c|2)"], &[]);
    in_folder(r#"@load p "t" (columns = [k])."#, &files).unwrap().is(&["p(1)", "p(2)"], &[]);
}

#[test]
fn paths_reach_into_lists_structs_and_maps() {
    let fields = "required binary id;
        optional group deps (LIST) { repeated group list { optional group element {
            optional binary to; repeated binary tags; } } }
        optional group at (MAP) { repeated group key_value { required binary key; optional binary value; } }";
    let leaves = [
        "00a 00b 00c 00d",
        "04b 14c 01 00 02 14a",
        "04x 24y 13 01 00 02 14z",
        "02k 12l 01 00 02l",
        "031 132 01 00 033",
    ];
    let content = file(fields, &leaves);
    let load = |columns| loads(&picking(columns), &content);
    load(r#"[id, "deps[].to"]"#).is(&["p(a|b)", "p(a|c)", "p(d|a)"], &[Code::RowsSkipped]);
    load(r#"["deps[].to", "deps[].tags[]"]"#).is(&["p(b|x)", "p(b|y)", "p(a|z)"], &[]);
    load(r#"[id, "at{}", "at[]"]"#).is(&["p(a|k|1)", "p(a|l|2)", "p(d|l|3)"], &[]);
    load(r#"["at.l", "deps[1].to"]"#).is(&["p(2|c)", "p(3|a)"], &[Code::RowsSkipped]);
    load(r#"[id, "..tags[]"]"#).is(&["p(a|x)", "p(a|y)", "p(d|z)"], &[]);
    load(r#"["..l"]"#).is(&["p(2)", "p(3)"], &[]);
    load(r#"["id[]", "at.k?"]"#).is(&["p(a|1)"], &[]);
    load(r#"[id, "deps[].why?"]"#).is(&[], &[Code::LoadEmpty]);
    fails(&picking(r#"["dep[].why?"]"#), &content, Code::ColumnUnknown, &["no column"]);
    fails(&picking(r#"["deps[].too"]"#), &content, Code::ColumnUnknown, &["mean `deps[].to`"]);
    fails(&picking("[deps]"), &content, Code::FileUnreadable, &["`deps[].to` or `deps[].tags[]`"]);
}

#[test]
fn the_lists_of_older_writers_are_read_alike() {
    for (inner, path) in [
        ("repeated binary element;", "l[]"),
        ("repeated group array { required binary v; }", "l[].v"),
        ("repeated group l_tuple { required binary v; }", "l[].v"),
        ("repeated group bag { required binary v; }", "l[]"),
    ] {
        let content = file(&format!("optional group l (LIST) {{ {inner} }}"), &["02a 12b 01 00"]);
        loads(&picking(&format!("[{path:?}]")), content).is(&["p(a)", "p(b)"], &[]);
    }
}
