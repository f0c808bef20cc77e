//! The one error type: what went wrong, where, and how to mend it.

use std::fmt;
use std::path::{Path, PathBuf};

/// A result whose error is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is. It decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A pipeline, a file that it names, or an argument is wrong.
    Input,
    /// A mesher is missing or failed.
    Mesher,
    /// A linear solve did not converge.
    Solver,
    /// The disk, the results folder or the cluster failed.
    System,
    /// The run was asked to stop.
    Interrupted,
}

/// The part of a case that an error is about. The pipeline knows where that is written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Subject {
    Mesh,
    Mesher,
    Size,
    Axis,
    /// The whole problem, or where its solve starts.
    Problem,
    Body(String),
    Boundaries,
    Boundary(String),
    /// The regions that a problem holds in.
    Within,
    Region(String),
    /// Of a region, or of the rest of the domain.
    Property(Option<String>, Property),
    /// The outputs of these kinds for a boundary.
    Forces(String),
    Outflows(String),
    Means(String),
    Bulks(String),
    Resistance(String),
    Probe(String),
    Extremes(String),
    Integral(String),
}

/// What a material has under this name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Property(pub &'static str);

impl Property {
    pub const CONDUCTIVITY: Self = Self("conductivity");
    pub const SOURCE: Self = Self("source");
    pub const EXACT: Self = Self("exact");
}

/// A change of settings that may help. The pipeline knows how to spell it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Advice {
    IterativeSolver,
    LooserOrIterativeSolver,
    LooserOrDirectSolver,
    SmallerSizes,
    AbsoluteTolerance,
    ToleranceInUnits,
    BuiltinMesher,
    Goal,
    Refine,
    Initial,
    LowerLoads,
    AbsoluteZero,
}

/// A warning or a remark for the user.
#[derive(Clone, Debug)]
pub(crate) struct Note {
    pub message: String,
    pub advice: Option<Advice>,
}

impl Note {
    /// Says which of several problems it is about.
    pub fn of_problem(self, name: &str) -> Self {
        Self { message: format!("in `{name}`, {}", self.message), ..self }
    }
}

impl From<String> for Note {
    fn from(message: String) -> Self {
        Self { message, advice: None }
    }
}

/// A failure with its cause and, where they are known, its place and its mend.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    file: Option<PathBuf>,
    line: Option<usize>,
    column: Option<usize>,
    excerpt: Option<String>,
    subject: Option<Subject>,
    /// The number of the problem that the subject is in, if there are several.
    problem: Option<usize>,
    advice: Option<Advice>,
    key: Vec<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            file: None,
            line: None,
            column: None,
            excerpt: None,
            subject: None,
            problem: None,
            advice: None,
            key: Vec::new(),
        }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn mesher(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mesher, message)
    }

    pub(crate) fn solver(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Solver, message)
    }

    pub(crate) fn system(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::System, message)
    }

    /// A failed file operation of ours; `action` completes "cannot …".
    pub(crate) fn disk(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::system(format!("cannot {action}: {cause}")).in_file(path)
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn with_default_help(mut self, help: &str) -> Self {
        self.0.help.get_or_insert_with(|| help.to_owned());
        self
    }

    /// With a message that is made from its own.
    pub(crate) fn reworded(mut self, words: impl FnOnce(&str) -> String) -> Self {
        self.0.message = words(&self.0.message);
        self
    }

    /// Names the file at fault, unless one is named already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Lines count from 1.
    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Shows the text of the line at fault with a mark under `column`, in characters from 1.
    pub(crate) fn with_excerpt(mut self, text: &str, column: usize) -> Self {
        self.0.excerpt = Some(text.to_owned());
        self.0.column = Some(column);
        self
    }

    /// Names the subject, unless one is named already.
    pub(crate) fn about(mut self, subject: Subject) -> Self {
        self.0.subject.get_or_insert(subject);
        self
    }

    pub(crate) fn subject(&self) -> Option<&Subject> {
        self.0.subject.as_ref()
    }

    /// Names the problem, unless one is named already.
    pub(crate) fn of_problem(mut self, number: usize) -> Self {
        self.0.problem.get_or_insert(number);
        self
    }

    pub(crate) fn problem(&self) -> Option<usize> {
        self.0.problem
    }

    pub(crate) fn with_advice(mut self, advice: Advice) -> Self {
        self.0.advice = Some(advice);
        self
    }

    pub(crate) fn advice(&self) -> Option<Advice> {
        self.0.advice
    }

    /// Shows the path of the setting at fault before the message.
    pub(crate) fn at_key(mut self, key: &[&str]) -> Self {
        if self.0.key.is_empty() {
            self.0.key = key.iter().map(|&part| part.to_owned()).collect();
        }
        self
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &self.0;
        if let Some(file) = &details.file {
            write!(f, "{}", file.display())?;
            for number in [details.line, details.column].into_iter().flatten() {
                write!(f, ":{number}")?;
            }
            write!(f, ": ")?;
        } else if let Some(line) = details.line {
            write!(f, "line {line}: ")?;
        }
        if !details.key.is_empty() {
            write!(f, "{}: ", details.key.join("."))?;
        }
        write!(f, "{}", details.message)?;
        if let (Some(text), Some(column)) = (&details.excerpt, details.column) {
            // A long line is cut to the part around the mark.
            let skipped = column.saturating_sub(80);
            let shown: String = text.chars().skip(skipped).take(120).collect();
            let indent = " ".repeat((column - skipped).saturating_sub(1));
            write!(f, "\n  | {shown}\n  | {indent}^")?;
        }
        if let Some(help) = &details.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Help for a name that is not among `known`: the likeliest one, and the whole list.
pub(crate) fn suggest<S: AsRef<str>>(name: &str, known: &[S]) -> String {
    const LISTED: usize = 40;
    if known.is_empty() {
        return "there are none to choose from".to_owned();
    }
    let names = known.iter().map(AsRef::as_ref);
    let mut list: Vec<_> = names.clone().take(LISTED).map(|n| format!("`{n}`")).collect();
    if known.len() > LISTED {
        list.push(format!("and {} more", known.len() - LISTED));
    }
    let list = list.join(", ");
    let lower = name.to_lowercase();
    let likeness =
        |other: &str| strsim::normalized_damerau_levenshtein(&lower, &other.to_lowercase());
    let best = names.rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match best.filter(|best| likeness(best) >= 0.5) {
        Some(best) => format!("did you mean `{best}`? The choices are {list}"),
        None => format!("the choices are {list}"),
    }
}
