//! The stable codes of diagnostics. A code is never reused; `docs/diagnostics.md` explains each.

use std::fmt::{self, Display};

macro_rules! codes {
    ($($name:ident = $text:literal,)*) => {
        /// A kind of diagnostic. Errors start with `E` and warnings with `W`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($name,)* }

        impl Code {
            #[cfg(test)]
            pub const ALL: &[Code] = &[$(Code::$name,)*];

            pub fn as_str(self) -> &'static str {
                match self { $(Code::$name => $text,)* }
            }
        }
    };
}

codes! {
    // Syntax.
    TokenInvalid = "E101",
    TokenUnexpected = "E102",
    StringInvalid = "E103",
    FeatureUnsupported = "E104",
    PrefixUnknown = "E105",
    NumberInvalid = "E106",
    ConditionInvalid = "E107",

    // Programs and queries.
    RelationUnknown = "E201",
    ArityMismatch = "E202",
    VariableUnsafe = "E203",
    DefinitionConflict = "E204",
    PathUsesItself = "E205",
    LimitExceeded = "E207",
    QueryMissing = "E208",
    ImportInvalid = "E209",
    TemplateInvalid = "E210",
    Unstratified = "E211",

    // Files.
    FileUnreadable = "E301",
    OptionInvalid = "E302",
    RowInvalid = "E303",
    ColumnUnknown = "E304",
    FileAmbiguous = "E305",
    FileUnwritable = "E306",
    AccessForbidden = "E307",
    FeatureMissing = "E308",

    // Indexes.
    IndexInvalid = "E401",

    // SQL databases.
    DatabaseFailed = "E501",
    ConnectionInvalid = "E502",
    TableUnknown = "E503",

    // Runs.
    SettingInvalid = "E601",
    BudgetSpent = "E602",
    ReportInvalid = "E603",
    CertificateMissing = "E604",
    Interrupted = "E605",
    BaselineInvalid = "E606",
    SelfCheckFailed = "E699",

    // Warnings about syntax.
    PasteMisread = "W101",

    // Warnings about programs.
    ConstantsLikeVariables = "W201",
    VariableLikeConstant = "W202",
    RelationAssumed = "W203",
    ConstantUnknown = "W204",
    RowsMerged = "W205",
    GroupEmpty = "W206",
    PatternBackspace = "W207",
    DateComputed = "W208",

    // Warnings about files.
    HeaderSuspected = "W301",
    RowsSkipped = "W302",
    LoadEmpty = "W303",
    ReadingGuessed = "W304",

    // Warnings about indexes.
    IndexStale = "W401",

    // Warnings about SQL databases.
    SqlIndexMissing = "W501",
    TableScanned = "W502",
    BuildLeft = "W503",
    RowsHidden = "W504",
    SpellingDiffers = "W505",
    Unencrypted = "W506",

    // Warnings about runs.
    CostUnbounded = "W601",
    ValueSkipped = "W602",
    ValueDoubted = "W603",
    ValueRespelt = "W604",
    TripleRepeated = "W605",

    // Warnings about waivers and baselines.
    WaiverExpired = "W701",
    WaiverUnused = "W702",
    BaselineStale = "W703",
    BaselineBlind = "W704",
}

impl Code {
    pub fn is_error(self) -> bool {
        self.as_str().starts_with('E')
    }

    /// Whether it warns that the data or the rules may not be what was meant, so that a result may be
    /// about something else. The other warnings are about cost, housekeeping or the connection.
    pub fn is_doubt(self) -> bool {
        use Code::{BaselineBlind, BaselineStale, WaiverExpired, WaiverUnused};
        use Code::{BuildLeft, CostUnbounded, SqlIndexMissing, TableScanned, Unencrypted};
        !self.is_error()
            && !matches!(self, WaiverExpired | WaiverUnused | BaselineStale | BaselineBlind)
            && !matches!(
                self,
                SqlIndexMissing | TableScanned | BuildLeft | Unencrypted | CostUnbounded
            )
    }
}

impl Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
