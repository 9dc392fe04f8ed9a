//! Asking GitHub's `gh` for the token that it is signed in with.

use std::io::Read;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use lanyard_protocol::{MAX_TOKEN_BYTES, Secret};
use lanyard_providers::manifest::Manifest;
use lanyard_providers::oauth::check_token;
use tokio::sync::oneshot;
use zeroize::Zeroizing;

/// It may have to wait for the user to unlock a keychain.
const PATIENCE: Duration = Duration::from_secs(20);
/// With one of these, `gh` would give that token for any host, and not the login that it has there.
const OVERRIDES: [&str; 4] = ["GH_TOKEN", "GITHUB_TOKEN", "GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"];
/// An app that macOS starts has no Homebrew on its PATH.
const MORE_FOLDERS: &[&str] = if cfg!(target_os = "macos") { &["/opt/homebrew/bin", "/usr/local/bin"] } else { &[] };

pub(crate) struct Gh {
    program: PathBuf,
    pub host: String,
}

/// A child that is not left behind.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Gh {
    /// The error says why it cannot lend a token for this provider.
    pub(crate) fn find(manifest: &Manifest) -> Result<Self, String> {
        let host = manifest.gh_host().ok_or_else(|| format!("gh has no token for {}.", manifest.name))?;
        let path = env::var_os("PATH").unwrap_or_default();
        let folders = env::split_paths(&path).chain(MORE_FOLDERS.iter().map(PathBuf::from));
        let mut places = folders.map(|folder| folder.join(format!("gh{}", env::consts::EXE_SUFFIX)));
        let program = places.find(|place| place.is_absolute() && place.is_file());
        Ok(Self { program: program.ok_or("gh, GitHub's command line, is not on the daemon's PATH.")?, host })
    }

    /// The token of `user` where `gh` has several logins, and else that of whoever is signed in.
    pub(crate) async fn token(&self, user: Option<&str>) -> Result<Secret, String> {
        let named = match user {
            Some(user) => self.ask(&["--user", user]).await?,
            None => None,
        };
        // Before version 2.40, `gh` has one login for a host, and refuses `--user`.
        let token = if named.is_some() { named } else { self.ask(&[]).await? };
        token.ok_or_else(|| format!("gh is not signed in to {0}. Run `gh auth login --hostname {0}`.", self.host))
    }

    async fn ask(&self, more: &[&str]) -> Result<Option<Secret>, String> {
        let mut command = Command::new(&self.program);
        command.args(["auth", "token", "--hostname", &self.host]).args(more);
        command.envs([("GH_NO_UPDATE_NOTIFIER", "1"), ("GH_PROMPT_DISABLED", "1")]);
        for name in OVERRIDES {
            command.env_remove(name);
        }
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, /* no window */ 0x0800_0000);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut gh = Running(command.spawn().map_err(|error| format!("gh cannot be run: {error}."))?);

        let ((sender, printed), stdout) = (oneshot::channel(), gh.0.stdout.take());
        thread::spawn(move || {
            let mut text = Zeroizing::new(String::new());
            let read = stdout.map(|stdout| stdout.take(2 * MAX_TOKEN_BYTES as u64).read_to_string(&mut text));
            let _ = sender.send(read.and_then(Result::ok).and_then(|_| check_token(&text).ok()));
        });
        let ended = async {
            let token = printed.await.ok().flatten()?;
            loop {
                match gh.0.try_wait().ok()? {
                    Some(exit) => return exit.success().then_some(token),
                    None => tokio::time::sleep(Duration::from_millis(10)).await,
                }
            }
        };
        tokio::time::timeout(PATIENCE, ended)
            .await
            .map_err(|_| "gh did not answer in time. Unlock its keychain.".into())
    }
}
