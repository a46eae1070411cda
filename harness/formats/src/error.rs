use std::fmt::{self, Display};

/// What is wrong with a file, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct FileError {
    file: String,
    cause: String,
    place: Option<Place>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Place {
    line: usize,
    column: usize,
    text: String,
}

/// A longer line is not worth showing.
const MAX_EXCERPT: usize = 200;

impl FileError {
    pub fn new(file: impl Display, cause: impl Display) -> Self {
        Self { file: file.to_string(), cause: cause.to_string(), place: None }
    }

    /// Points at `piece`, which is a slice of `source`.
    pub fn at_piece(self, source: &str, piece: &str) -> Self {
        self.at(source, piece.as_ptr().addr().saturating_sub(source.as_ptr().addr()))
    }

    /// Points at the byte `offset` of `source`, the file's text.
    pub fn at(self, source: &str, offset: usize) -> Self {
        let before = source.get(..offset).unwrap_or(source);
        let start = before.rfind('\n').map_or(0, |end| end + 1);
        let place = Place {
            line: before.matches('\n').count() + 1,
            column: before[start..].chars().count() + 1,
            text: source[start..].lines().next().unwrap_or_default().replace('\t', " "),
        };
        Self { place: Some(place), ..self }
    }
}

impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, cause, place } = self;
        let Some(Place { line, column, text }) = place else { return write!(f, "{file}: {cause}") };
        write!(f, "{file}:{line}:{column}: {cause}")?;
        if text.len() <= MAX_EXCERPT {
            write!(f, "\n  | {text}\n  | {:>column$}", "^")?;
        }
        Ok(())
    }
}

/// A mistake that knows its piece of the text, but not yet its file.
#[derive(Debug)]
pub(crate) struct Mistake<'a> {
    piece: Option<&'a str>,
    cause: String,
}

impl<'a> Mistake<'a> {
    pub(crate) fn at(piece: &'a str, cause: impl Display) -> Self {
        Self { piece: Some(piece), cause: cause.to_string() }
    }

    pub(crate) fn of_the_whole(cause: impl Display) -> Self {
        Self { piece: None, cause: cause.to_string() }
    }

    pub(crate) fn in_file(self, file: &str, source: &str) -> FileError {
        let error = FileError::new(file, self.cause);
        match self.piece {
            Some(piece) => error.at_piece(source, piece),
            None => error,
        }
    }

    /// For a file that is read line by line: the piece is a slice of `text`, the line `line`.
    pub(crate) fn in_line(self, file: &str, line: usize, text: &str) -> FileError {
        let error = FileError::new(file, self.cause).at_piece(text, self.piece.unwrap_or(text));
        FileError { place: error.place.map(|place| Place { line, ..place }), ..error }
    }
}
