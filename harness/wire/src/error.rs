use thiserror::Error;

/// Why some bytes are not the message that they were taken for.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
pub enum ParseError {
    #[error("it ends before its {field} (byte {offset})")]
    Truncated { field: &'static str, offset: usize },
    #[error("{what} has {expected} bytes, not {received}")]
    Length { what: &'static str, expected: usize, received: usize },
    #[error("{value:02X} is not a valid {field}")]
    Value { field: &'static str, value: u32 },
}

/// Reads little-endian fields from the front of a message, and names the one that is missing.
pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, offset: 0 }
    }

    pub(crate) fn u8(&mut self, field: &'static str) -> Result<u8, ParseError> {
        let missing = ParseError::Truncated { field, offset: self.offset };
        let byte = *self.bytes.get(self.offset).ok_or(missing)?;
        self.offset += 1;
        Ok(byte)
    }

    pub(crate) fn u16(&mut self, field: &'static str) -> Result<u16, ParseError> {
        Ok(u16::from_le_bytes([self.u8(field)?, self.u8(field)?]))
    }

    pub(crate) fn rest(self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }
}
