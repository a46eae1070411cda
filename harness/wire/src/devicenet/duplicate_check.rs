use crate::ParseError;

/// A duplicate MAC ID check. The address that it is about sits in the identifier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DuplicateCheck {
    /// A response says "that address is mine"; a request asks whether it is free.
    pub response: bool,
    pub physical_port: u8,
    pub vendor: u16,
    pub serial: u32,
}

impl DuplicateCheck {
    pub fn parse(data: &[u8]) -> Result<Self, ParseError> {
        let &[first, v0, v1, s0, s1, s2, s3] = data else {
            let what = "a duplicate MAC ID check";
            return Err(ParseError::Length { what, expected: 7, received: data.len() });
        };
        Ok(Self {
            response: first & 0x80 != 0,
            physical_port: first & 0x7F,
            vendor: u16::from_le_bytes([v0, v1]),
            serial: u32::from_le_bytes([s0, s1, s2, s3]),
        })
    }

    pub fn emit(&self) -> Vec<u8> {
        let first = u8::from(self.response) << 7 | self.physical_port & 0x7F;
        [&[first][..], &self.vendor.to_le_bytes(), &self.serial.to_le_bytes()].concat()
    }
}
