//! A reference ifm RM7.
