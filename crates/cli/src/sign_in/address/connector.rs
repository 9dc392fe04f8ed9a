//! The sign-ins to the accounts that were found.

use lanyard_client::Client;
use lanyard_protocol::{Account, ApiError, ErrorCode, FoundAccount, OnConflict, Secret, SignInRequest};

use super::show::subject;
use super::wish::Wish;
use crate::args::Parts;
use crate::failure::Outcome;
use crate::input::is_interactive;
use crate::output::account::introduction;
use crate::output::{Format, done, warn};
use crate::sign_in::{self, Flags};

fn token_for(account: &FoundAccount, secret: &Secret) -> Secret {
    match account.server.as_ref().is_some_and(|server| server.password_has_no_spaces) {
        true => Secret::new(secret.expose().replace(char::is_whitespace, "")),
        false => secret.clone(),
    }
}

pub(super) struct Connector<'a> {
    pub client: &'a Client,
    pub wish: &'a Wish,
    pub format: Format,
    pub connected: Vec<Account>,
}

impl Connector<'_> {
    /// Connects the accounts in turn, and leaves those in the list that are not connected.
    pub(super) fn connect(&mut self, accounts: &mut Vec<FoundAccount>, secret: &Secret) -> Outcome {
        let (mut sentences, mut failures) = (Vec::new(), Vec::<ApiError>::new());
        let count = accounts.len();
        for account in std::mem::take(accounts) {
            let what = subject(&account);
            // A wrong password would only bring a second server closer to locking the user out.
            let is_passing = |code| matches!(code, ErrorCode::ProviderUnreachable | ErrorCode::ProviderSetup);
            if failures.iter().any(|failure| !is_passing(failure.code)) {
                sentences.push(format!("{what} was not tried."));
            } else if let Err(failure) = self.connect_one(&account, secret)? {
                // The other account may well be saved.
                let cause = failure.message.replace("Nothing was saved; check", "Check");
                sentences.push(format!("{what} is not connected: {cause}"));
                failures.push(failure);
            } else {
                sentences.push(format!("{what} is connected."));
                continue;
            }
            accounts.push(account);
        }
        match failures.into_iter().next() {
            None => Ok(()),
            Some(failure) if count == 1 => Err(failure.into()),
            Some(failure) => Err(ApiError::new(failure.code, sentences.join(" ")).into()),
        }
    }

    /// The inner error is the sign-in's.
    fn connect_one(&mut self, account: &FoundAccount, secret: &Secret) -> Outcome<Result<(), ApiError>> {
        let request = SignInRequest {
            token: Some(token_for(account, secret)),
            fields: account.fields.clone(),
            on_conflict: Some(OnConflict::Ask),
            ..self.target(account)
        };
        let mut ended = self.client.start_sign_in(&request);
        // The name of --name is taken, as by an earlier run. That is no fault if it is this very account.
        if let Err(taken) = &ended
            && taken.code == ErrorCode::Conflict
            && self.is_connected_as_named(account)
        {
            let again = SignInRequest { account: request.name.clone(), name: None, ..request };
            ended = self.client.start_sign_in(&again);
        }
        let ended = match ended {
            Ok(ended) => ended,
            Err(failure) => return Ok(Err(failure)),
        };
        let (verb, account) = match (ended.account, ended.already_connected_as, ended.error) {
            (Some(account), None, _) => ("Connected", account),
            (Some(account), Some(_), _) => ("Reconnected", account),
            (None, Some(name), _) => ("Already connected:", self.client.account(&name)?),
            (None, None, error) => {
                return Ok(Err(error.unwrap_or_else(|| ApiError::invalid("The sign-in ended with no account."))));
            }
        };
        ended.warnings.iter().for_each(|warning| warn(warning));
        if !self.format.json {
            done(format!("{verb} {}.", introduction(&account)))?;
        }
        self.connected.push(account);
        Ok(Ok(()))
    }

    fn is_connected_as_named(&self, wanted: &FoundAccount) -> bool {
        let is_same = |account: Account| {
            let has = |(name, value): (&String, &String)| account.metadata.get(name).is_some_and(|it| it == value);
            account.provider == wanted.provider && !wanted.fields.is_empty() && wanted.fields.iter().all(has)
        };
        self.client.account(&wanted.name).is_ok_and(is_same)
    }

    fn target(&self, account: &FoundAccount) -> SignInRequest {
        SignInRequest {
            provider: Some(account.provider.clone()),
            name: Some(account.name.clone()),
            shared: Some(self.wish.shared),
            ..SignInRequest::default()
        }
    }

    /// Goes on as `lanyard connect PROVIDER` does.
    pub(super) fn sign_in_at_provider(&self, account: &FoundAccount, flags: &Flags) -> Outcome {
        let flags = Flags {
            fields: account.fields.clone().into_iter().chain(flags.fields.clone()).collect(),
            // For a provider of only mail or only calendars, --sync has chosen the provider.
            parts: Parts { sync: flags.parts.sync.clone().filter(|_| account.brings.len() != 1) },
            client_id: flags.client_id.clone(),
            scopes: flags.scopes.clone(),
            ..*flags
        };
        let mut target = self.target(account);
        // Where nobody can be asked, a name that we made up would rename an account that is already there.
        if self.wish.name.is_none()
            && !is_interactive()
            && self.client.accounts()?.iter().any(|other| other.provider == account.provider)
        {
            target.name = None;
        }
        sign_in::run(self.client, target, flags, self.format)
    }
}
