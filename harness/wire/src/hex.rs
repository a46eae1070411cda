use crate::{Spell, Text, display_as_spelled};

/// Shows bytes as the manuals print them: `0A 4B 03`.
#[derive(Debug, Clone, Copy, Hash)]
pub struct Hex<'a>(pub &'a [u8]);

impl Spell for Hex<'_> {
    #[inline]
    fn spell(&self, text: &mut Text) {
        text.push_bytes(self.0);
    }
}

display_as_spelled!(Hex<'_>);
