pub(crate) const VARIANTS: &[&[super::catalogue::Variant]] = &[];
