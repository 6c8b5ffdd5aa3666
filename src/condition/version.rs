//! The orders of versions.
//!
//! Debian's is written here. The crate `debversion` puts `1.0a` before `1.0a0`, which dpkg takes as equal.

use std::cmp::Ordering;

use super::mismatch::Mismatch;
use super::number::Number;
use super::rereading::Rereading;
use super::scalar::is_word;
use crate::text::Constant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// SemVer's precedence, for any number of parts, and with an optional `v`.
    Semver,
    Pep440,
    Debian,
    /// By code point, as a column of the type `text` is ordered.
    Text,
    /// As an audit tries values that have no type.
    Reread(&'static Rereading),
}

/// Only those of one scheme are ever compared.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    /// Its parts without the zeros at their end. A release comes after its pre-releases.
    Semver(Vec<Digits>, semver::Prerelease),
    Pep440(pep440_rs::Version),
    /// The epoch, the upstream version and the revision.
    Debian(Digits, DebianPart, DebianPart),
    Text(String),
    Reread(Number),
}

/// A whole number of any length: how many digits it has, and those.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Digits(usize, String);

/// Runs of other characters and runs of digits, in turn.
#[derive(Clone, Debug)]
pub struct DebianPart(Vec<(String, Digits)>);

impl Scheme {
    pub const ALL: [Scheme; 3] = [Scheme::Semver, Scheme::Pep440, Scheme::Debian];

    pub fn name(self) -> &'static str {
        match self {
            Scheme::Semver => "semver",
            Scheme::Pep440 => "pep440",
            Scheme::Debian => "debian",
            Scheme::Text => "text",
            Scheme::Reread(rereading) => rereading.name,
        }
    }

    /// What it takes texts for, in the plural.
    pub fn noun(self) -> &'static str {
        match self {
            Scheme::Reread(rereading) => rereading.noun,
            Scheme::Text => "texts",
            Scheme::Semver | Scheme::Pep440 | Scheme::Debian => "versions",
        }
    }

    pub fn read(self, text: &str) -> Result<Version, Mismatch> {
        let version = match self {
            Scheme::Semver => semver(text),
            Scheme::Pep440 => text.parse().ok().map(Version::Pep440),
            Scheme::Debian => debian(text),
            Scheme::Reread(_) if is_word(text) => return Err(Mismatch::NoValue),
            Scheme::Reread(rereading) => {
                rereading.apply(text)?.quantity().cloned().map(Version::Reread)
            }
            Scheme::Text => Some(Version::Text(text.to_owned())),
        };
        let why = || format!("{} is no version by the rules of {}", Constant(text), self.name());
        version.ok_or_else(|| Mismatch::Unknown(why(), text.into()))
    }
}

impl Digits {
    fn of(text: &str) -> Self {
        let text = text.trim_start_matches('0');
        Self(text.len(), text.to_owned())
    }

    fn read(text: &str) -> Option<Self> {
        (!text.is_empty() && text.bytes().all(|it| it.is_ascii_digit())).then(|| Self::of(text))
    }
}

fn semver(text: &str) -> Option<Version> {
    let text = text.strip_prefix(['v', 'V']).unwrap_or(text);
    let (text, build) = text.split_once('+').unwrap_or((text, "0"));
    semver::BuildMetadata::new(build).ok().filter(|it| !it.is_empty())?;
    let (release, pre) = match text.split_once('-') {
        Some((release, pre)) => {
            (release, semver::Prerelease::new(pre).ok().filter(|it| !it.is_empty())?)
        }
        None => (text, semver::Prerelease::EMPTY),
    };
    let mut parts: Vec<Digits> = release.split('.').map(Digits::read).collect::<Option<_>>()?;
    while parts.pop_if(|last| last.0 == 0).is_some() {}
    Some(Version::Semver(parts, pre))
}

/// By section 5.6.12 of the Debian Policy Manual.
fn debian(text: &str) -> Option<Version> {
    let (epoch, text) = text.split_once(':').unwrap_or(("0", text));
    let (upstream, revision) = text.rsplit_once('-').unwrap_or((text, "0"));
    let has_only = |part: &str, marks: &str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c))
    };
    let is_valid = upstream.starts_with(|c: char| c.is_ascii_digit())
        && has_only(upstream, ".+-:~")
        && has_only(revision, ".+~");
    let epoch = Digits::read(epoch).filter(|_| is_valid)?;
    Some(Version::Debian(epoch, DebianPart::of(upstream), DebianPart::of(revision)))
}

impl DebianPart {
    fn of(mut rest: &str) -> Self {
        let mut runs = Vec::new();
        while !rest.is_empty() {
            let end = |text: &str, is_digit| {
                text.find(|c: char| c.is_ascii_digit() != is_digit).unwrap_or(text.len())
            };
            let (others, after) = rest.split_at(end(rest, false));
            let digits;
            (digits, rest) = after.split_at(end(after, true));
            runs.push((others.to_owned(), Digits::of(digits)));
        }
        Self(runs)
    }
}

impl Ord for DebianPart {
    fn cmp(&self, other: &Self) -> Ordering {
        // A tilde comes before the end of a run, then come letters, and then the other characters.
        let weight = |byte: u8| match byte {
            b'~' => -1,
            letter if letter.is_ascii_alphabetic() => i16::from(letter),
            other => 256 + i16::from(other),
        };
        let nothing = Default::default();
        let order = |at: usize| {
            let [(a, m), (b, n)] = [self, other].map(|part| part.0.get(at).unwrap_or(&nothing));
            let [a, b] = [a, b].map(|run| run.bytes().map(weight).chain([0]));
            a.cmp(b).then_with(|| m.cmp(n))
        };
        (0..self.0.len().max(other.0.len()))
            .map(order)
            .find(|it| it.is_ne())
            .unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for DebianPart {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for DebianPart {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for DebianPart {}
