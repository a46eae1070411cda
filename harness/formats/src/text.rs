//! The one place where bytes on disk become text.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::FileError;

const MAX_MIB: u64 = 4;

/// Reads a text file however an editor saved it. Lines end in `\n` afterwards.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    read_text_up_to(path, MAX_MIB)
}

pub fn read_text_up_to(path: &Path, max_mib: u64) -> Result<String, FileError> {
    let bytes = read_bytes(path, max_mib)?;
    decode(&bytes).ok_or_else(|| FileError::new(path.display(), "it is not a text file"))
}

/// Points at the first letter that [`read_text`] can only guess, since no file says its code page.
pub fn guessed_letter(path: &Path) -> Option<FileError> {
    let bytes = read_bytes(path, MAX_MIB).ok().filter(|bytes| utf_16(bytes).is_none())?;
    let offset = decode(&bytes[..str::from_utf8(&bytes).err()?.valid_up_to()])?.len();
    let cause =
        "this is not UTF-8, and is read as Windows-1252; if that is wrong, save it as UTF-8";
    Some(FileError::new(path.display(), cause).at(&decode(&bytes)?, offset))
}

fn read_bytes(path: &Path, max_mib: u64) -> Result<Vec<u8>, FileError> {
    let failed = |cause: String| FileError::new(path.display(), cause);
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take((max_mib << 20) + 1).read_to_end(&mut bytes))
        .map_err(|error| failed(error.to_string()))?;
    if bytes.len() as u64 > max_mib << 20 {
        return Err(failed(format!("it is larger than {max_mib} MiB")));
    }
    Ok(bytes)
}

/// Our formats all start with an ASCII character, which gives UTF-16 away even without its mark.
pub(crate) fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn decode(bytes: &[u8]) -> Option<String> {
    let text: String = match utf_16(bytes) {
        Some(encoding) => {
            encoding.decode_without_bom_handling_and_without_replacement(bytes)?.into()
        }
        // Two editors may have had their turn at one file.
        None => bytes
            .utf8_chunks()
            .flat_map(|it| {
                [it.valid().into(), WINDOWS_1252.decode_without_bom_handling(it.invalid()).0]
            })
            .collect(),
    };
    // DOS editors end a file with Ctrl-Z, and others add a line end to that.
    let end = text.trim_end_matches(['\x1A', '\r', '\n']).len();
    let end = text[end..].find('\x1A').map_or(text.len(), |at| end + at);
    let text = text[..end].trim_start_matches('\u{FEFF}');
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::plain("n = \"ü\"\n".as_bytes())]
    #[case::marked(b"\xEF\xBB\xBFn = \"\xC3\xBC\"\r\n")]
    #[case::windows_1252(b"n = \"\xFC\"\r\n\x1A")]
    #[case::line_after_ctrl_z(b"n = \"\xFC\"\r\n\x1A\r\n")]
    #[case::old_mac(b"n = \"\xC3\xBC\"\r")]
    #[case::utf_16_le(b"\xFF\xFEn\0 \0=\0 \0\"\0\xFC\0\"\0\n\0")]
    #[case::utf_16_be_unmarked(b"\0n\0 \0=\0 \0\"\0\xFC\0\"\0\n")]
    fn every_way_of_saving_gives_the_same_text(#[case] bytes: &[u8]) {
        assert_eq!(decode(bytes).as_deref(), Some("n = \"ü\"\n"));
    }

    #[test]
    fn a_guess_is_pointed_out_and_spoils_no_other_letter() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, b"\xC3\xBC\r\nf\xFCr").unwrap();
        assert_eq!(read_text(file.path()).unwrap(), "ü\nfür");
        assert!(
            guessed_letter(file.path()).unwrap().to_string().contains(":2:2: this is not UTF-8")
        );
        std::fs::write(&file, "für").unwrap();
        assert_eq!(guessed_letter(file.path()), None);
    }

    #[test]
    fn binary_data_is_refused() {
        assert_eq!(decode(b"\x7FELF\x02\x01\x01\0\0\0"), None);
    }

    #[test]
    fn a_huge_file_is_refused_by_name() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(1 << 30).unwrap();
        let error = read_text(file.path()).unwrap_err().to_string();
        assert_eq!(error, format!("{}: it is larger than 4 MiB", file.path().display()));
    }
}
