//! Turns the bytes of a text file, as editors save it, into UTF-8 with LF line ends.

/// Why some bytes are not text that we read.
pub(crate) struct Undecodable {
    /// The text up to the fault, so that the message can name a line.
    pub(crate) readable: String,
    pub(crate) cause: String,
}

pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, Undecodable> {
    let text = match bytes.as_slice() {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Undecodable { readable: String::new(), cause: "the file is encoded as UTF-32".into() });
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest.to_vec())?,
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // No format starts with a NUL, so one in the first unit marks UTF-16 without a byte-order mark.
        [1..=0xFF, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0, 1..=0xFF, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    Ok(match (text.contains('\r'), text.contains('\n')) {
        (false, _) => text,
        (true, true) => text.replace("\r\n", "\n"),
        (true, false) => text.replace('\r', "\n"),
    })
}

fn utf8(bytes: Vec<u8>) -> Result<String, Undecodable> {
    String::from_utf8(bytes).map_err(|error| {
        let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        Undecodable {
            readable: String::from_utf8_lossy(good).into_owned(),
            cause: format!("byte 0x{:02X} is not UTF-8: the file is in another encoding, or is not text", bad[0]),
        }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let mut readable = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        match character {
            Ok(character) => readable.push(character),
            Err(_) => return Err(Undecodable { readable, cause: "the UTF-16 encoding has a lone surrogate".into() }),
        }
    }
    if odd.is_empty() {
        Ok(readable)
    } else {
        Err(Undecodable { readable, cause: "the UTF-16 encoding ends in half a character".into() })
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let units = || "a é\r\n😀\r\n".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        let files = [
            "\u{FEFF}a é\n😀\n".as_bytes().to_vec(),
            "a é\r😀\r".as_bytes().to_vec(),
            [&[0xFF, 0xFE], &little[..]].concat(),
            [&[0xFE, 0xFF], &big[..]].concat(),
            little,
            big,
        ];
        for file in files {
            assert_eq!(decode(file).ok().as_deref(), Some("a é\n😀\n"));
        }
    }

    #[test]
    fn a_legacy_code_page_is_named_as_the_cause() {
        let error = decode(b"one\ncaf\xE9\n".to_vec()).expect_err("Latin-1 is not UTF-8");
        assert_eq!(error.readable, "one\ncaf");
        assert!(error.cause.contains("another encoding"));
    }
}
