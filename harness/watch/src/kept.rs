//! Bytes that outlive their frame. Most messages are short, and then need no allocation.

use std::ops::Deref;

/// Up to `N` bytes, which is below 256, are held in place.
#[derive(Clone)]
pub(crate) enum Kept<const N: usize = 22> {
    Short(u8, [u8; N]),
    Long(Box<[u8]>),
}

impl<const N: usize> Default for Kept<N> {
    fn default() -> Self {
        Self::Short(0, [0; N])
    }
}

impl<const N: usize> From<&[u8]> for Kept<N> {
    #[inline]
    fn from(bytes: &[u8]) -> Self {
        let mut short = [0; N];
        let Some(start) = short.get_mut(..bytes.len()) else { return Self::Long(bytes.into()) };
        start.copy_from_slice(bytes);
        Self::Short(bytes.len() as u8, short)
    }
}

impl<const N: usize> Deref for Kept<N> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Short(length, bytes) => &bytes[..usize::from(*length)],
            Self::Long(bytes) => bytes,
        }
    }
}

impl<const N: usize> PartialEq for Kept<N> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}
