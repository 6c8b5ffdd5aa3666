//! What an `@load` or `@attach` asks for, and the typed reading of its options.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Code, Diagnostic, Result, Span, closest, plural};
use crate::syntax::{
    DataSource, Field, Name, Scalar, Setting, SettingValue, Types, normalized, printable,
};

/// A data source, with what the program knows about the relation that it fills.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub source: &'a DataSource,
    /// The folder of the `.mdl` file.
    pub base: &'a Path,
    /// The relation's columns, if `@relation` declares them.
    pub declared: Option<&'a [Name]>,
    /// The relation's arity, from its declaration or from its use in the program.
    pub arity: Option<usize>,
    /// The arity with which a coming query uses the relation. It decides only about spare columns.
    pub asked: Option<usize>,
    /// Those of all relations, since a source may name its own.
    pub types: &'a Types,
    /// Whether the rows that lack a value are kept aside in memory.
    pub keeps_dropped: bool,
}

impl<'a> Request<'a> {
    /// For a relation of which nothing is known.
    pub fn new(source: &'a DataSource, base: &'a Path) -> Self {
        let (types, keeps_dropped) = (const { &Types::new() }, false);
        Self { source, base, declared: None, arity: None, asked: None, types, keeps_dropped }
    }

    /// A relation's columns, if any has a type or is optional.
    pub fn fields(&self, relation: &str) -> &'a [Field] {
        self.types.get(relation).map_or(&[], Vec::as_slice)
    }

    /// The source's location, read as a file name.
    pub fn path(&self) -> PathBuf {
        self.base.join(&*self.source.location.text)
    }

    /// The source's options, once it is clear that each is among `known` and is given only once.
    pub fn options(&self, known: &[&str]) -> Result<Options<'a>> {
        Options::new(&self.source.settings, known)
    }
}

/// Checked options. Each reader gives `None` for an option that is absent.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a>(&'a [Setting]);

impl<'a> Options<'a> {
    /// Checks that each setting is among `known` and is given only once.
    pub fn new(settings: &'a [Setting], known: &[&str]) -> Result<Self> {
        for (position, Setting { name, span, .. }) in settings.iter().enumerate() {
            let text = printable(&name.text);
            if !known.contains(&&*name.text) {
                let hint = match closest(&name.text, known.iter().copied()) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None if known.is_empty() => "this source takes no options".to_owned(),
                    None => format!("the options here are {}", listed(known, "and")),
                };
                let message = format!("there is no option `{text}` here");
                return Err(invalid(message, name.span, "unknown option").hint(hint));
            }
            if let Some(first) = settings[..position].iter().find(|s| s.name.text == name.text) {
                return Err(invalid(format!("`{text}` is given twice"), *span, "again here")
                    .label(first.span, "first here")
                    .hint("keep one of them"));
            }
        }
        Ok(Options(settings))
    }

    pub fn get(self, name: &str) -> Option<&'a Setting> {
        self.0.iter().find(|setting| &*setting.name.text == name)
    }

    /// An identifier or a string.
    pub fn text(self, name: &str) -> Result<Option<&'a Name>> {
        self.read(name, "a name or a string", |value| match value {
            SettingValue::One(Scalar::Text(text)) => Some(text),
            _ => None,
        })
    }

    /// A list of texts or numbers, each as it is written. A single one needs no brackets.
    pub fn texts(self, name: &str) -> Vec<&'a str> {
        let scalars = match self.get(name).map(|setting| &setting.value) {
            Some(SettingValue::One(scalar)) => std::slice::from_ref(scalar),
            Some(SettingValue::List(scalars)) => scalars,
            None => &[],
        };
        scalars.iter().map(|(Scalar::Text(name) | Scalar::Number(name))| &*name.text).collect()
    }

    pub fn number(self, name: &str) -> Result<Option<u64>> {
        self.read(name, "a whole number", |value| match value {
            SettingValue::One(Scalar::Number(number)) => number.text.parse().ok(),
            _ => None,
        })
    }

    pub fn share(self, name: &str) -> Result<Option<f64>> {
        self.read(name, "a share from 0 to below 1, such as 0.01 for 1%", |value| match value {
            SettingValue::One(Scalar::Number(number)) => {
                number.text.parse().ok().filter(|share| (0.0..1.0).contains(share))
            }
            _ => None,
        })
    }

    pub fn flag(self, name: &str) -> Result<Option<bool>> {
        self.choice(name, &[("true", true), ("false", false)])
    }

    /// One of a few words, in any letter case.
    pub fn choice<T: Copy>(self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
        self.read(name, &listed(&words, "or"), |value| match value {
            SettingValue::One(Scalar::Text(given)) => {
                let mut choices = choices.iter();
                choices.find(|(word, _)| word.eq_ignore_ascii_case(&given.text)).map(|pair| pair.1)
            }
            _ => None,
        })
    }

    pub fn column(self, name: &str) -> Result<Option<Column>> {
        self.read(name, "a column's name, or its number from 1", |value| match value {
            SettingValue::One(scalar) => Column::new(scalar),
            SettingValue::List(_) => None,
        })
    }

    /// A list of columns. A single one needs no brackets.
    pub fn columns(self, name: &str) -> Result<Option<Vec<Column>>> {
        self.read(name, "a list of column names, or of numbers from 1", |value| match value {
            SettingValue::One(scalar) => Some(vec![Column::new(scalar)?]),
            SettingValue::List(scalars) => scalars.iter().map(Column::new).collect(),
        })
    }

    fn read<T>(
        self,
        name: &str,
        expected: &str,
        convert: impl FnOnce(&'a SettingValue) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(setting) = self.get(name) else { return Ok(None) };
        let wrong = || invalid(format!("`{name}` must be {expected}"), setting.span, "given here");
        convert(&setting.value).map(Some).ok_or_else(wrong)
    }
}

/// A column of a file or table, as the program picks it.
#[derive(Clone, Debug)]
pub enum Column {
    Named(Name),
    /// `position` counts from zero, though the program counts from one.
    Numbered {
        position: usize,
        span: Span,
    },
}

impl Column {
    fn new(scalar: &Scalar) -> Option<Self> {
        Some(match scalar {
            Scalar::Text(name) => Column::Named(name.clone()),
            Scalar::Number(Name { text, span }) => Column::Numbered {
                position: text.parse::<usize>().ok()?.checked_sub(1)?,
                span: *span,
            },
        })
    }

    /// The column's position among the names of the columns of `owner`, a file or table as a
    /// message shows it. A name spelled exactly wins over one in another letter case.
    pub fn position(&self, names: &[impl AsRef<str>], owner: &str) -> Result<usize> {
        let name = match self {
            Column::Named(name) => name,
            Column::Numbered { position, .. } if *position < names.len() => return Ok(*position),
            Column::Numbered { position, span } => {
                let width = plural(names.len(), "column");
                let message = format!("{owner} has {width}, so no column {}", position + 1);
                return Err(Diagnostic::new(Code::ColumnUnknown, message).label(*span, "too high"));
            }
        };
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let wanted = printable(&name.text);
        match positions_named(&name.text, &names)[..] {
            [position] => Ok(position),
            [] => {
                let hint = suggestion(&name.text, &names, "its columns are");
                let message = format!("{owner} has no column `{wanted}`");
                Err(Diagnostic::new(Code::ColumnUnknown, message)
                    .label(name.span, "not found")
                    .hint(hint))
            }
            [first, second, ..] => {
                let message = format!("{owner} has more than one column `{wanted}`");
                Err(Diagnostic::new(Code::FileAmbiguous, message)
                    .label(name.span, "ambiguous")
                    .hint(format!("pick it by number: {} or {}", first + 1, second + 1)))
            }
        }
    }
}

/// The positions of the columns called `wanted`: exactly, or else in any letter case.
pub fn positions_named(wanted: &str, names: &[impl AsRef<str>]) -> Vec<usize> {
    let matching = |spelling: fn(&str) -> String| -> Vec<usize> {
        let wanted = spelling(wanted);
        (0..names.len()).filter(|&position| spelling(names[position].as_ref()) == wanted).collect()
    };
    let exact = matching(|name| normalized(name).into_owned());
    if exact.is_empty() { matching(|name| normalized(name.trim()).to_lowercase()) } else { exact }
}

/// The hint for a name that is not among `names`: the closest one, or else all after `opening`.
pub fn suggestion(wrong: &str, names: &[&str], opening: &str) -> String {
    match closest(wrong, names.iter().copied()) {
        Some(meant) => format!("did you mean `{}`?", printable(meant)),
        None => format!("{opening} {}", listed(names, "and")),
    }
}

/// Words in backquotes, as in "`a`, `b` or `c`". A long list is cut short.
pub fn listed(words: &[impl AsRef<str>], conjunction: &str) -> String {
    const SHOWN: usize = 20;
    let quote = |word: &_| format!("`{}`", printable(AsRef::<str>::as_ref(word)));
    let mut shown: Vec<String> = words.iter().take(SHOWN).map(quote).collect();
    if words.len() > SHOWN {
        shown.push(format!("{} more", words.len() - SHOWN));
    }
    match shown.pop() {
        Some(last) if shown.is_empty() => last,
        Some(last) => format!("{} {conjunction} {last}", shown.join(", ")),
        None => "none".to_owned(),
    }
}

fn invalid(message: String, span: Span, label: &str) -> Diagnostic {
    Diagnostic::new(Code::OptionInvalid, message).label(span, label)
}
