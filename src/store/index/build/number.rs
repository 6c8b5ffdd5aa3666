//! Numbers the constants and writes the dictionary, one range of hashes at a time.

use std::io;

use rayon::prelude::*;

use super::output::{Directory, Output};
use super::tape::{Scratch, Tape, push_number, take_number};
use super::{Failure, Site, Stage};
use crate::diagnostic::{Code, Diagnostic};
use crate::store::dictionary::{little_endian, too_many_constants};
use crate::store::index::array::Width;
use crate::store::index::constants::{Constants, bucket, hash};
use crate::store::{Dictionary, Value};

/// The ranges of hashes. A part's number fits a byte.
pub const PARTS: usize = 256;

/// The constants in a bucket of the dictionary, on average.
const BUCKET_LOAD: u64 = 4;

/// The most memory that so many distinct constants of so many bytes take while they are numbered.
fn footprint(constants: u64, bytes: u64) -> u64 {
    128 * constants + 2 * bytes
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
    pub fn push(&mut self, text: &[u8]) -> io::Result<()> {
        self.count += 1;
        self.tape.record(|out| {
            push_number(out, text.len() as u64);
            if text.len() > 8 {
                return out.extend_from_slice(text);
            }
            // A copy of a fixed length needs no call.
            out.extend_from_slice(&little_endian(text).to_le_bytes());
            out.truncate(out.len() - 8 + text.len());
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
    site: &Site,
) -> Result<(Constants, Vec<Values>), Failure> {
    let scratch = site.scratch()?;
    let (memory, chunk) = (site.memory / 3 * 2, site.chunk);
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
                return Err(too_many_constants().into());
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
    let (mut dictionary, mut values) = (Dictionary::default(), Vec::new());
    // Unless a part is huge, this tape never reaches the disk.
    let mut occurrences = scratch.tape(memory as usize / 16);
    part.tape.for_chunks(|mut records| {
        let texts = std::iter::from_fn(|| {
            let length = (!records.is_empty()).then(|| take_number(&mut records))?;
            records.split_off(..length as usize)
        });
        dictionary.intern_all(texts, &mut values)?;
        occurrences
            .record(|out| out.extend(values.drain(..).flat_map(|value| value.0.to_le_bytes())))?;
        if footprint(dictionary.len() as u64, dictionary.bytes() as u64) > memory {
            let short = Diagnostic::new(Code::LimitExceeded, "the constants need more memory");
            return Err(short.hint("raise `--memory` to a tenth of the size of the input").into());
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
        let rank = |value: &[u8; 4]| rank_of[u32::from_le_bytes(*value) as usize].to_le_bytes();
        let mut pieces = values.as_chunks().0.chunks(chunk.div_ceil(4));
        pieces.try_for_each(|piece| ranks.record(|out| out.extend(piece.iter().flat_map(rank))))
    })?;
    Ok(Numbered { dictionary, sorted, ranks })
}
