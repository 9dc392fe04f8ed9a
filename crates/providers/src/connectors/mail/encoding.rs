//! From a part's bytes to its text, also where it is labelled wrongly.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use encoding_rs::{Encoding, REPLACEMENT, UTF_8, WINDOWS_1252};

const LENIENT: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// UTF-8 is seldom valid by chance, so it wins over a label. What has no usable label is Windows-1252.
pub(crate) fn decode(bytes: &[u8], charset: Option<&str>) -> String {
    if let Some(text) = str::from_utf8(bytes).ok().filter(|text| !text.is_ascii()) {
        return text.to_owned();
    }
    let label = charset.unwrap_or_default().trim().as_bytes();
    let encoding = match Encoding::for_label(label).filter(|encoding| *encoding != REPLACEMENT) {
        Some(encoding) if !encoding.is_ascii_compatible() => return encoding.decode(bytes).0.into_owned(),
        // The web has given up some that mail still has, such as UTF-7.
        None if let Some(decode) = mail_parser::decoders::charsets::map::charset_decoder(label) => {
            return decode(bytes);
        }
        encoding => encoding.unwrap_or(UTF_8),
    };
    if let Ok(text) = str::from_utf8(bytes) {
        return text.to_owned();
    }
    let lossy = String::from_utf8_lossy(bytes);
    let faults = lossy.matches(char::REPLACEMENT_CHARACTER).count();
    let is_mostly_utf8 = lossy.chars().filter(|character| !character.is_ascii()).count() > 2 * faults;
    match encoding == UTF_8 {
        true if is_mostly_utf8 => lossy.into_owned(),
        true => WINDOWS_1252.decode(bytes).0.into_owned(),
        false => encoding.decode(bytes).0.into_owned(),
    }
}

/// Bytes that were left raw inside an encoded word are in that word's character set, and not in the header's.
pub(super) fn escape_encoded_words(header: &[u8]) -> Vec<u8> {
    let mut escaped = Vec::with_capacity(header.len());
    for word in header.split_inclusive(u8::is_ascii_whitespace) {
        let is_encoded = !word.is_ascii() && word.windows(3).any(|mark| mark.eq_ignore_ascii_case(b"?Q?"));
        for byte in word {
            if is_encoded && !byte.is_ascii() {
                escaped.extend(format!("={byte:02X}").bytes())
            } else {
                escaped.push(*byte)
            }
        }
    }
    escaped
}

/// Decodes the lines that are Base64, and keeps the rest as they are.
pub(crate) fn leading_base64(bytes: &[u8]) -> Vec<u8> {
    let is_base64 =
        |line: &&[u8]| line.trim_ascii().iter().all(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(byte));
    let length = bytes.split_inclusive(|byte| *byte == b'\n').take_while(is_base64).map(<[u8]>::len).sum();
    let mut digits: Vec<u8> = bytes[..length].iter().copied().filter(|byte| !b"= \t\r\n".contains(byte)).collect();
    digits.truncate(digits.len() - usize::from(digits.len() % 4 == 1));
    let gap: &[u8] = if length < bytes.len() { b"\n" } else { b"" };
    [&LENIENT.decode(digits).unwrap_or_default(), gap, &bytes[length..]].concat()
}
