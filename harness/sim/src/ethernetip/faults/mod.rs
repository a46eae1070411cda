pub(crate) const FAULTS: &[&[super::catalogue::Patch]] = &[];
