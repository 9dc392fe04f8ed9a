//! Reading the secret of the `token` method: a token, a password or a calendar's address.

use std::io::{self, BufRead, IsTerminal};

use lanyard_protocol::{MAX_TOKEN_BYTES, Secret, SecretKind};
use zeroize::Zeroizing;

use crate::failure::{Failure, Outcome};
use crate::input;

pub fn read(kind: SecretKind) -> Outcome<Secret> {
    if kind != SecretKind::Password {
        return input::read_secret(kind.noun());
    }
    let password = match io::stdin().is_terminal() {
        true => Secret::new(rpassword::prompt_password("Password (it stays hidden): ").map_err(unreadable)?),
        false => first_line(io::stdin().lock())?,
    };
    match password.expose() {
        "" => Err(Failure::Usage("No password was given. It is read from the first line of stdin.".into())),
        _ => Ok(password),
    }
}

/// Spaces can be part of a password, so only the line's end is taken off.
fn first_line(reader: impl BufRead) -> Outcome<Secret> {
    let mut bytes = Zeroizing::new(Vec::new());
    reader.take(MAX_TOKEN_BYTES as u64 + 1).read_until(b'\n', &mut bytes).map_err(unreadable)?;
    // The line end of little-endian UTF-16 has a second byte.
    if bytes.len() % 2 == 1 && bytes.contains(&0) {
        bytes.push(0);
    }
    Ok(Secret::new(input::read_all(&bytes[..], MAX_TOKEN_BYTES)?.expose().trim_end_matches(['\r', '\n'])))
}

fn unreadable(error: io::Error) -> Failure {
    Failure::other(format!("Cannot read the password: {error}."))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_password_keeps_its_spaces(password in " ?[ -~äß]{1,20} ?", end in "(\r?\n(more\n)?)?") {
            let marked = format!("\u{feff}{password}{end}");
            let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            for bytes in [format!("{password}{end}").as_bytes(), marked.as_bytes(), &wide] {
                prop_assert_eq!(first_line(bytes).unwrap().expose().to_owned(), password.as_str());
            }
        }
    }
}
