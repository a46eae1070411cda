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
    #[error("its {field} is {received:02X}, not {expected:02X}")]
    Octet { field: &'static str, expected: u8, received: u8 },
}

/// Reads little-endian fields from the front of a message, and names the one that is missing.
pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, offset: 0 }
    }

    #[inline]
    pub(crate) fn u8(&mut self, field: &'static str) -> Result<u8, ParseError> {
        let missing = ParseError::Truncated { field, offset: self.offset };
        let byte = *self.bytes.get(self.offset).ok_or(missing)?;
        self.offset += 1;
        Ok(byte)
    }

    #[inline]
    pub(crate) fn u16(&mut self, field: &'static str) -> Result<u16, ParseError> {
        Ok(u16::from_le_bytes([self.u8(field)?, self.u8(field)?]))
    }

    #[inline]
    pub(crate) fn u32(&mut self, field: &'static str) -> Result<u32, ParseError> {
        self.array(field).map(u32::from_le_bytes)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(
        &mut self,
        field: &'static str,
    ) -> Result<[u8; N], ParseError> {
        let bytes = self.bytes(N, field)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    #[inline]
    pub(crate) fn bytes(
        &mut self,
        count: usize,
        field: &'static str,
    ) -> Result<&'a [u8], ParseError> {
        let missing = ParseError::Truncated { field, offset: self.bytes.len() };
        let bytes = self.bytes[self.offset..].get(..count).ok_or(missing)?;
        self.offset += count;
        Ok(bytes)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.offset == self.bytes.len()
    }

    /// `what` is the message, which must end here.
    pub(crate) fn finish(self, what: &'static str) -> Result<(), ParseError> {
        let (expected, received) = (self.offset, self.bytes.len());
        self.is_empty().then_some(()).ok_or(ParseError::Length { what, expected, received })
    }

    #[inline]
    pub(crate) fn rest(self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }
}
