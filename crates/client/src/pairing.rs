//! Joining and leaving another computer's daemon.

use std::fs;
use std::io::{self, Write};

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, IssuedKey, NewDevice, Secret};

use crate::client::Client;
use crate::http::{self, NO_BODY, Wait};
use crate::remote::Remote;
use crate::reply::{parse, read_reply};

impl Client {
    /// Where the daemon is, when it is not this home's own.
    pub fn remote_address(&self) -> Option<String> {
        Remote::of(self.home()).ok()?.map(|remote| remote.address)
    }

    /// Spends a pairing code. From then on this home's clients use the other computer's daemon.
    pub fn pair(&self, code: &Secret, device: &NewDevice) -> ApiResult<IssuedKey> {
        let remote = Remote::from_code(code.expose()).ok_or_else(|| {
            ApiError::invalid("That is not a whole pairing code. Copy all of it, from lanyard:// on.")
        })?;
        let file = self.home().pairing_file();
        let unwritable =
            |error: io::Error| ApiError::new(ErrorCode::Storage, format!("Cannot write {}: {error}.", file.display()));
        // Made first, so that a folder that cannot be written does not cost the code.
        let mut scratch = fs::create_dir_all(self.home().data_folder())
            .and_then(|()| tempfile::NamedTempFile::new_in(self.home().data_folder()))
            .map_err(unwritable)?;
        let issued: IssuedKey = parse(read_reply(http::send(
            remote.connect(Wait::ForReply)?,
            "POST",
            "/api/pairings/redeem",
            Some(device),
        )?)?)?;
        let saved =
            serde_json::to_writer(&mut scratch, &Remote { key: issued.key.clone(), ..remote }).map_err(io::Error::from);
        saved
            .and_then(|()| scratch.flush())
            .and_then(|()| scratch.as_file().sync_all())
            .and_then(|()| Ok(scratch.persist(&file)?))
            .map_err(unwritable)?;
        Ok(issued)
    }

    /// Goes back to this home's own daemon. Gives whether the other one could be told to forget
    /// this device, or `None` when it was not paired.
    pub fn unpair(&self) -> ApiResult<Option<bool>> {
        let file = self.home().pairing_file();
        if !file.exists() {
            return Ok(None);
        }
        // Whatever the environment names, it is the pairing's own key that must go, at the pairing's own host.
        let connection =
            Remote::paired(self.home()).ok().flatten().and_then(|paired| paired.connect(Wait::ForReply).ok());
        let reply =
            connection.map(|connection| http::send(connection, "DELETE", "/api/key", NO_BODY).and_then(read_reply));
        let told =
            reply.is_some_and(|reply| reply.map_or_else(|error| error.code == ErrorCode::Unauthorized, |_| true));
        fs::remove_file(&file).map_err(|error| {
            ApiError::new(ErrorCode::Storage, format!("Cannot remove {}: {error}.", file.display()))
        })?;
        Ok(Some(told))
    }
}
