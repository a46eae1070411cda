use std::fmt;

/// The link or the bench failed. That says nothing about the device.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LinkError {
    cause: String,
    remedy: Option<String>,
}

impl LinkError {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: None }
    }

    /// Adds what the user can do about it, a command where there is one.
    pub fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }
}

impl fmt::Display for LinkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)?;
        self.remedy.as_ref().map_or(Ok(()), |remedy| write!(f, "\nhelp: {remedy}"))
    }
}

impl std::error::Error for LinkError {}
