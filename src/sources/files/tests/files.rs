//! Encodings, compression, globs and program texts.

use std::fs;
use std::io::Write;

use super::{Code, fails, loads, run_in, says};
use crate::sources::{DataFile, data_file, read_text};

const LOAD: &str = r#"p(x, y). @load p "a.csv"."#;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn utf16_is_read_with_or_without_its_mark() {
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        for mark in ["\u{feff}", ""] {
            let content = utf16(&format!("{mark}{}", "Zoë\t😀 ok\r\n".repeat(30_000)), unit);
            loads(LOAD, content).is(&["p(Zoë|😀 ok)"; 30_000], &[]);
        }
        let mut content = utf16("\u{feff}a,b\nc,", unit);
        content.extend(unit(0xd800));
        fails(LOAD, content, Code::RowInvalid, &["line 2", "not valid UTF-16"]);
    }
    fails(LOAD, b"\xff\xfe\0\0a\0\0\0", Code::FileUnreadable, &["UTF-32"]);
}

#[test]
fn a_code_page_is_guessed_aloud_or_given() {
    let late = [&b"a,b\n".repeat(100_000)[..], b"Zo\xeb,\x80\n"].concat();
    let outcome = loads(LOAD, late);
    assert_eq!((&*outcome.facts[100_000], outcome.codes().len()), ("p(Zoë|€)", 1));
    says(&outcome.warnings[0], Code::ReadingGuessed, &["line 100001", "`Zoë`", "encoding = "]);
    let given = r#"@load p "a.csv" (encoding = "windows-1251")."#;
    loads(given, b"\xc4\xe0,b\n").is(&["p(Да|b)"], &[]);
    fails(r#"@load p "a.csv" (encoding = utf8)."#, b"Zo\xeb,b\n", Code::RowInvalid, &["UTF-8"]);
}

#[test]
fn mixed_encodings_are_bad_rows() {
    for content in
        [&b"Zo\xc3\xab,b\nZo\xeb,b\n"[..], b"Zo\xeb,b\nZo\xc3\xab,b\n", b"a,b\n\xc3\xab,\xeb"]
    {
        fails(LOAD, content, Code::RowInvalid, &["line 2", "mixes"]);
    }
    let skipping = r#"@load p "a.csv" (on_error = skip)."#;
    loads(skipping, b"\xc3\xab,b\n\xeb,b\nc,d\n").is(&["p(ë|b)", "p(c|d)"], &[Code::RowsSkipped]);
}

#[test]
fn compressed_files_are_read_to_their_last_member_and_never_in_part() {
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    for (name, pack) in
        [("a.TSV.gz", gzip as fn(&[u8]) -> Vec<u8>), ("a.tsv.zst", zstd), ("a", gzip)]
    {
        let program = format!("@load p \"{name}\".");
        let content = [pack(b"a\tb\n"), pack(b"c\td\n")].concat();
        loads(&program, &content).is(&["p(a|b)", "p(c|d)"], &[]);
        fails(&program, &content[..content.len() - 3], Code::FileUnreadable, &["cut short"]);
    }
}

#[test]
fn bzip2_and_xz_are_read_likewise() {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(b"a\tb\n").unwrap();
    // The same row, from `xz`.
    let xz = b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x16\x00\x00\x00\
        \x74\x2f\xe5\xa3\x01\x00\x03\x61\x09\x62\x0a\x00\x19\x38\x92\x06\x72\x83\xd1\xed\
        \x00\x01\x1c\x04\x6f\x2c\x9c\xc1\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a";
    for member in [bzip2.finish().unwrap(), xz.into()] {
        let content = member.repeat(2);
        loads(LOAD, &content).is(&["p(a|b)"; 2], &[]);
        for length in (10..content.len()).filter(|&length| length != member.len()) {
            fails(LOAD, &content[..length], Code::FileUnreadable, &["cannot read"]);
        }
    }
}

#[test]
fn a_zip_archive_gives_its_one_file() {
    let (program, row) = (r#"@load p "a.zip"."#, &b"\"a\tb\n"[..]);
    let archive = zip(&[("d/", b""), ("d/e.facts", row), ("__MACOSX/d/._e.facts", b"x")]);
    loads(program, &archive).is(&["p(\"a|b)"], &[]);
    loads(program, gzip(&archive)).is(&["p(\"a|b)"], &[]);
    loads(program, zip(&[("e.facts.gz", &gzip(row))])).is(&["p(\"a|b)"], &[]);
    fails(program, gzip(&gzip(&archive)), Code::LimitExceeded, &["2 times"]);
    fails(program, zip(&[("a", row), ("b", row)]), Code::FileUnreadable, &["`a` and `b`"]);
    fails(program, &archive[..archive.len() - 30], Code::FileUnreadable, &["cut short"]);
    let mut damaged = zip(&[("e", row)]);
    let listing = damaged.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    damaged[listing + 16] ^= 1;
    fails(program, damaged, Code::FileUnreadable, &["checksum"]);
}

#[test]
fn data_files_are_told_from_programs_by_their_extensions() {
    for (names, kind) in [
        ("a.csv d/a.TSV.gz a.parquet a.txt.gz", Some(DataFile::Table)),
        ("a.ttl a.nt.zst a.nq.bz2 a.jsonld a.rdf", Some(DataFile::Graph)),
        ("a.mdl a.mdl.gz a.txt a csv a.csv.mdl -", None),
    ] {
        names.split(' ').for_each(|name| assert_eq!(data_file(name.as_ref()), kind, "{name}"));
    }
}

#[test]
fn a_load_tells_the_names_that_its_file_gave() {
    let columns = |program, content| loads(program, content).columns.map(|names| names.join(" "));
    let picked = r#"@load p "a.csv" (columns = [to, from], count = n)."#;
    assert_eq!(columns(picked, "From,n,To\na,1,b\n").unwrap(), "To From");
    assert_eq!(columns(r#"@load p "a.jsonl"."#, r#"{"u": 1, "v": 2}"#).unwrap(), "u v");
    assert_eq!(columns(LOAD, "a,b\n"), None);
    let prefixes = loads(r#"@load "a.ttl"."#, "@prefix x: <urn:x:> . PREFIX : <#>").prefixes;
    assert_eq!(prefixes, [("".into(), "#".into()), ("x".into(), "urn:x:".into())].into());
}

#[test]
fn foreign_files_are_named() {
    fails(LOAD, zip(&[("xl/workbook.xml", b"")]), Code::FileUnreadable, &["Excel"]);
    fails(LOAD, b"SQLite format 3\0", Code::FileUnreadable, &["@attach"]);
    fails(LOAD, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", Code::FileUnreadable, &["not text"]);
    fails(LOAD, "```csv\na,b\n```\n", Code::RowInvalid, &["code fence"]);
}

#[test]
fn globs_match_in_order_and_each_file_has_its_own_header() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("my [data]");
    fs::create_dir_all(base.join("sub.csv")).unwrap();
    for (name, content) in [("b.csv", "v;u\nd;c\n"), ("a[1].csv", "u,v\na,b\n"), (".a.csv", "x")] {
        fs::write(base.join(name), content).unwrap();
    }
    let load =
        |location: &str| run_in(&base, &format!("@relation p(u, v). @load p \"{location}\"."));
    load("*.csv").unwrap().is(&["p(a|b)", "p(c|d)"], &[]);
    load("a[1].csv").unwrap().is(&["p(a|b)"], &[]);
    says(&load("*.tsv").unwrap_err(), Code::FileUnreadable, &["no file matches"]);
    says(&load("b.cvs").unwrap_err(), Code::FileUnreadable, &["mean `b.csv`"]);
    says(&load("sub.csv").unwrap_err(), Code::FileUnreadable, &["folder"]);
}

#[test]
fn a_program_is_decoded_like_data() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |content: &[u8]| {
        fs::write(file.path(), content).unwrap();
        read_text(file.path(), &mut Vec::new())
    };
    let marked = "\u{feff}% é\r\np.\rq.\n";
    for content in [marked.into(), utf16(marked, u16::to_le_bytes), utf16(marked, u16::to_be_bytes)]
    {
        assert_eq!(read(&content).unwrap(), "% é\np.\nq.\n");
    }
    let mut warnings = Vec::new();
    fs::write(file.path(), b"p.\nq(\"\xe9\").").unwrap();
    assert_eq!(read_text(file.path(), &mut warnings).unwrap(), "p.\nq(\"é\").");
    says(&warnings[0], Code::ReadingGuessed, &["line 2", "Windows-1252"]);
    assert_eq!(read("p.\r\n".repeat(200_000).as_bytes()).unwrap(), "p.\n".repeat(200_000));
}
