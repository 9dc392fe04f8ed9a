//! Values for a service's declared fields, from flags and files.

use lanyard_protocol::Field;
use lanyard_protocol::text::decode;
use serde_json::{Map, Value};

use crate::failure::{Failure, Outcome};
use crate::input::{is_interactive, read_bytes};

/// The daemon's limit is lower, and its refusal names the field.
const MAX_FILE_BYTES: usize = 128 << 10;

#[derive(clap::Args)]
pub struct Given {
    /// A field's value; an empty one clears it. Not for secrets
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// A field's value from a file, or from stdin for `-`
    #[arg(long, value_name = "NAME=PATH")]
    file: Vec<String>,
}

/// Not left to the parser, whose message would quote what may be a secret.
fn split<'a>(pair: &'a str, flag: &str) -> Outcome<(&'a str, &'a str)> {
    pair.split_once('=').ok_or_else(|| Failure::Usage(format!("{flag} takes a name, an equals sign and a value.")))
}

pub fn contents(path: &str) -> Outcome<Value> {
    let bytes = read_bytes(path.as_ref(), MAX_FILE_BYTES)?;
    match decode(&bytes) {
        text if text.trim().is_empty() => {
            Err(Failure::other(format!("{path} is empty. To clear a field, use `--set NAME=`.")))
        }
        text => Ok(text.into()),
    }
}

impl Given {
    pub fn calls_for_questions(&self) -> bool {
        self.set.is_empty() && self.file.is_empty() && is_interactive()
    }

    pub fn read(&self, fields: &[Field]) -> Outcome<Map<String, Value>> {
        let mut values = Map::new();
        for pair in &self.set {
            let (name, value) = split(pair, "--set")?;
            if !value.is_empty() && fields.iter().any(|field| field.name == name && field.kind.is_secret()) {
                let advice = format!("Give it with `--file {name}=PATH`, or `--file {name}=-` for stdin.");
                return Err(Failure::Usage(format!("{name} is a secret, and others can see a command line. {advice}")));
            }
            values.insert(name.into(), value.into());
        }
        for pair in &self.file {
            let (name, path) = split(pair, "--file")?;
            values.insert(name.into(), contents(path)?);
        }
        Ok(values)
    }
}
