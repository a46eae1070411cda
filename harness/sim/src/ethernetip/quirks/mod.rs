pub(crate) const QUIRKS: &[&[super::catalogue::Patch]] = &[];
