//! Whole numbers as vendors' files spell them.

use std::any::type_name;

use crate::error::Mistake;

/// Decimal, `0x41E`, `41Eh` or `0b101`. Bare hex is not taken, since `41` could be either.
pub(crate) fn integer(word: &str) -> Option<i128> {
    let word = word.trim().to_ascii_lowercase();
    let (sign, word) = match word.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, word.strip_prefix('+').unwrap_or(&word)),
    };
    let (digits, radix) = match word.strip_prefix("0x").or(word.strip_suffix('h')) {
        Some(digits) => (digits, 16),
        None => word.strip_prefix("0b").map_or((word, 10), |digits| (digits, 2)),
    };
    let magnitude = u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
    Some(sign * i128::from(magnitude))
}

pub(crate) fn demand<'a, T: TryFrom<i128>>(word: &'a str, what: &str) -> Result<T, Mistake<'a>> {
    let value = integer(word).ok_or_else(|| {
        Mistake::at(word, format!("{what}: expected a number, such as 1054 or 0x41E"))
    })?;
    T::try_from(value).map_err(|_| {
        Mistake::at(word, format!("{what}: {value} does not fit {}", type_name::<T>()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marked_spelling_is_one_number_and_bare_hex_is_none() {
        for word in ["1054", "01054", "+1054", "0x41E", "0X041e", "41Eh", "0b10000011110"] {
            assert_eq!(integer(word), Some(1054), "{word}");
        }
        for word in ["41e", "", "0x", "--1", "0x+1", "1.0", "99999999999999999999"] {
            assert_eq!(integer(word), None, "{word}");
        }
    }
}
