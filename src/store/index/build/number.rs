//! Numbers the constants and writes the dictionary, one range of hashes at a time.

use std::io;

use rayon::prelude::*;

use super::output::{Directory, Output};
use super::tape::{Scratch, Tape, garbled, push_number, take_number};
use super::{Failure, Site, Stage};
use crate::diagnostic::{Code, Diagnostic, grouped};
use crate::store::index::array::Width;
use crate::store::index::constants::{Constants, bucket, hash};
use crate::store::{Dictionary, Value};

/// The ranges of hashes. A part's number fits a byte.
pub const PARTS: usize = 256;

/// The constants in a bucket of the dictionary, on average.
const BUCKET_LOAD: u64 = 4;

/// The most memory that so many distinct constants of so many bytes take while they are numbered.
fn footprint(constants: u64, bytes: u64) -> u64 {
    64 * constants + 2 * bytes
}

/// Every occurrence of the constants of one part.
pub struct Texts {
    tape: Tape,
    count: u64,
}

impl Texts {
    pub fn new(tape: Tape) -> Self {
        Self { tape, count: 0 }
    }

    #[inline]
    pub fn push(&mut self, text: &str) -> io::Result<()> {
        self.count += 1;
        self.tape.record(|out| {
            push_number(out, text.len() as u64);
            out.extend_from_slice(text.as_bytes());
        })
    }
}

/// The value of every occurrence in one part: `first` plus its rank, a `u32`.
pub struct Values {
    pub first: u32,
    pub ranks: Tape,
}

/// The distinct constants of one part.
struct Numbered {
    dictionary: Dictionary,
    /// The hashes and the dictionary's values, by hash and then by text.
    sorted: Vec<(u32, Value)>,
    ranks: Tape,
}

pub fn number(
    parts: Vec<Texts>,
    output: &mut Output,
    site: &mut Site,
) -> Result<(Constants, Vec<Values>), Failure> {
    let scratch = Scratch::new(site.destination.folder())?;
    let (memory, chunk) = (site.memory as u64, site.chunk);
    // The hash and the length of each constant. They wait here until the count is known.
    let mut entries = scratch.tape(chunk);
    let (mut texts, mut values, mut count) = (output.section(0), Vec::new(), 0);
    while values.len() < parts.len() {
        let wave = wave(&parts[values.len()..], memory);
        let numbered: Result<Vec<_>, _> =
            wave.par_iter().map(|part| number_part(part, &scratch, memory, chunk)).collect();
        for Numbered { dictionary, sorted, ranks } in numbered? {
            values.push(Values { first: count as u32, ranks });
            count += sorted.len() as u64;
            if count > Value::LIMIT.into() {
                let message = format!("there are more than {} constants", grouped(Value::LIMIT));
                return Err(Diagnostic::new(Code::LimitExceeded, message).into());
            }
            for (hash, value) in sorted {
                let text = dictionary.text(value).unwrap_or_default();
                texts.bytes(text.as_bytes())?;
                entries.record(|out| {
                    push_number(out, hash.into());
                    push_number(out, text.len() as u64);
                })?;
            }
        }
        site.report(Stage::Numbering, values.len() as u64, PARTS as u64)?;
    }
    drop(parts);
    let texts = output.close(texts)?;

    let (buckets, width) = (count / BUCKET_LOAD + 1, Width::holding(texts.len() as u64));
    let mut starts = output.section((count + 1) * width as u64);
    let mut directory = Directory::new(output, buckets, count);
    let mut start = 0;
    entries.for_chunks(|mut entries| {
        while !entries.is_empty() {
            directory.push(bucket(take_number(&mut entries) as u32, buckets))?;
            starts.number(start, width)?;
            start += take_number(&mut entries);
        }
        io::Result::Ok(())
    })?;
    starts.number(start, width)?;
    let starts = output.close_array(starts, width)?;
    let directory = directory.close(output)?;
    Ok((Constants { count: count as u32, texts, starts, directory }, values))
}

/// The next parts that fit in memory together, even if no constant in them is repeated.
fn wave(parts: &[Texts], memory: u64) -> &[Texts] {
    let mut needed = 0;
    let fitting = parts.iter().take(4 * rayon::current_num_threads()).take_while(|part| {
        needed += footprint(part.count, part.tape.bytes());
        needed <= memory
    });
    &parts[..fitting.count().max(1)]
}

fn number_part(
    part: &Texts,
    scratch: &Scratch,
    memory: u64,
    chunk: usize,
) -> Result<Numbered, Failure> {
    let (mut dictionary, mut bytes) = (Dictionary::default(), 0);
    // Unless a part is huge, this tape never reaches the disk.
    let mut occurrences = scratch.tape(memory as usize / 16);
    part.tape.for_chunks(|mut texts| {
        while !texts.is_empty() {
            let length = take_number(&mut texts) as usize;
            let text = texts.split_off(..length).and_then(|text| str::from_utf8(text).ok());
            let known = dictionary.len();
            let value = dictionary.intern(text.ok_or_else(garbled)?)?;
            bytes += if value.index() == known { length as u64 } else { 0 };
            occurrences.record(|out| out.extend_from_slice(&value.0.to_le_bytes()))?;
        }
        if footprint(dictionary.len() as u64, bytes) > memory {
            let short = Diagnostic::new(Code::LimitExceeded, "the constants need more memory");
            return Err(short
                .hint("raise `--memory` to a fiftieth of the size of the input")
                .into());
        }
        Ok::<_, Failure>(())
    })?;

    let text = |value| dictionary.text(value).unwrap_or_default();
    let values = (0..dictionary.len() as u32).map(Value);
    let mut sorted: Vec<_> = values.map(|value| (hash(text(value).as_bytes()), value)).collect();
    sorted.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| text(a.1).cmp(text(b.1))));
    let mut rank_of = vec![0u32; sorted.len()];
    for (rank, (_, value)) in (0..).zip(&sorted) {
        rank_of[value.index()] = rank;
    }
    let mut ranks = scratch.tape(chunk);
    occurrences.for_chunks(|values| {
        values.as_chunks().0.iter().try_for_each(|&value| {
            let rank = rank_of.get(u32::from_le_bytes(value) as usize).ok_or_else(garbled)?;
            ranks.record(|out| out.extend_from_slice(&rank.to_le_bytes()))
        })
    })?;
    Ok(Numbered { dictionary, sorted, ranks })
}
