//! Keeps text from a device or a user from acting on a terminal.

/// `text` with its control characters spelled out, apart from line ends.
pub fn printable(text: &str) -> String {
    text.split('\n').map(one_line).collect::<Vec<_>>().join("\n")
}

/// `text` with all its control characters spelled out.
pub(crate) fn one_line(text: &str) -> String {
    let reorders = |letter| matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let mut safe = String::new();
    for letter in text.chars() {
        if letter.is_control() || reorders(letter) {
            safe.extend(letter.escape_default());
        } else {
            safe.push(letter);
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_are_spelled_out_and_letters_are_kept() {
        assert_eq!(printable("ü\x1B[2J\r\n\u{9B}\u{202E}"), "ü\\u{1b}[2J\\r\n\\u{9b}\\u{202e}");
        assert_eq!(one_line("a\nb"), "a\\nb");
    }
}
