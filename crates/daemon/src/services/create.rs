//! Making an account.

use std::sync::Arc;

use lanyard_protocol::{
    AccountReply, ApiError, ApiResult, ErrorCode, IdentifierQuery, IdentifierVerdict, NewHostedAccount, Secret,
};
use lanyard_providers::services::{Claim, Link, Service, Values, taken};
use lanyard_vault::{HostedClaim, MemberAccount, UserRef};

use super::Services;
use crate::access::{Access, forbidden};
use crate::runtime::{blocking, random};

fn is_reserved(service: &Service, identifier: &str) -> bool {
    service.manifest().reserved.iter().any(|name| name.eq_ignore_ascii_case(identifier))
}

fn holds(row: &MemberAccount, service: &Service, identifier: &str) -> bool {
    !row.is_deleted() && row.identifier_key == service.provisioner.fold(identifier)
}

impl Services {
    pub(crate) async fn check_identifier(
        self: &Arc<Self>,
        access: &Access,
        service: &'static Service,
        query: &IdentifierQuery,
    ) -> ApiResult<IdentifierVerdict> {
        let scope = access.scope;
        self.require_set_up(scope, service)?;
        let identifier = match (&query.identifier, &query.email) {
            (Some(identifier), _) => service.validate(identifier)?,
            (None, Some(email)) => service.suggest(email)?,
            (None, None) => {
                return Err(ApiError::invalid("Send an identifier, or an email address to suggest one from."));
            }
        };
        let rows = blocking(|| self.vault.hosted_accounts(scope, Some(service.id)))?;
        if rows.iter().any(|row| holds(row, service, &identifier))
            || (is_reserved(service, &identifier) && !access.oversees_hosted())
        {
            return Ok(IdentifierVerdict { identifier, available: false });
        }
        self.on_service(scope, service, move |_, link| async move {
            Ok(IdentifierVerdict {
                available: service.provisioner.get(&link, &identifier).await?.is_none(),
                identifier,
            })
        })
        .await
    }

    pub(crate) async fn create(
        self: &Arc<Self>,
        access: &Access,
        service: &'static Service,
        new: &NewHostedAccount,
    ) -> ApiResult<AccountReply> {
        self.require_set_up(access.scope, service)?;
        let (identifier, inputs) = service.read_inputs(&new.inputs)?;
        if is_reserved(service, &identifier) && !access.oversees_hosted() {
            return Err(forbidden(format!("Only an admin can have the name {identifier} made. Choose another.")));
        }
        let own = self.access_control.scope_for_new(access, false)?;
        let scope = new
            .user
            .as_deref()
            .map_or(Ok(own), |name| self.access_control.find_user(access, name).map(|(scope, _)| scope))?;
        if scope != own && !access.oversees_hosted() {
            return Err(forbidden("Only an admin can make an account for another user."));
        }
        self.on_service(scope, service, move |services, link| async move {
            services.make_room(&link, scope, &identifier).await?;
            services.make(&link, scope, &identifier, &inputs).await
        })
        .await
    }

    /// Fails if the user has an account already, or the name is anyone's.
    async fn make_room(&self, link: &Link, scope: UserRef, identifier: &str) -> ApiResult<()> {
        let service = link.service;
        let rows = blocking(|| self.vault.hosted_accounts(scope, Some(service.id)))?;
        if let Some(row) = rows.iter().find(|row| row.scope == scope && !row.is_deleted()) {
            let (name, held) = (&service.manifest().name, &row.identifier);
            let message = match row.status {
                None => format!("Lanyard is still finding out whether {name} made {held}. Try again in a minute."),
                Some(_) => format!("That user already has the {name} account {held}. Delete it to make another."),
            };
            return Err(ApiError::new(ErrorCode::Conflict, message));
        }
        if rows.iter().any(|row| holds(row, service, identifier))
            || service.provisioner.get(link, identifier).await?.is_some()
        {
            return Err(taken(identifier));
        }
        rows.iter().filter(|row| row.scope == scope).try_for_each(|deleted| self.forget_row(deleted))
    }

    async fn make(&self, link: &Link, scope: UserRef, identifier: &str, inputs: &Values) -> ApiResult<AccountReply> {
        let (service, provisioner) = (link.service, link.service.provisioner);
        let password = random::password()?;
        let marker = &if service.manifest().password_is_marker { password.clone() } else { random::hex::<16>()? };
        [marker, &password].into_iter().for_each(|secret: &Secret| link.conceal(secret.expose()));
        let (identifier_key, metadata) = (&provisioner.fold(identifier), &inputs.to_json());
        let new = HostedClaim { service: service.id, identifier, identifier_key, claim: marker, metadata };
        let mut row = blocking(|| self.vault.claim_hosted(scope, &new))?;

        let claim = Claim { identifier, inputs, marker };
        let made = match provisioner.create(link, &claim, &password).await {
            Ok(()) => provisioner.get(link, identifier).await,
            Err(error) if error.code == ErrorCode::ProviderUnreachable => Err(error),
            Err(refusal) if refusal.code == ErrorCode::Conflict => return self.forget_row(&row).and(Err(refusal)),
            Err(refusal) => {
                // A refusal may come after part of the work.
                if let Err(error) = self.reconcile_claim(link, &mut row, false).await {
                    self.postpone(&mut row, &error)?;
                }
                return Err(refusal);
            }
        };
        let remote = match made {
            Ok(Some(remote)) => remote,
            Ok(None) => {
                return self.forget_row(&row).and(Err(link.refused("it reported success, but has no such account")));
            }
            Err(error) => {
                self.postpone(&mut row, &error)?;
                let message = format!("{} Lanyard will find out whether the account was made.", error.message);
                return Err(ApiError::new(error.code, message));
            }
        };
        self.adopt(&mut row, &remote)?;
        if let Err(error) = provisioner.finish(link, &remote, &password).await {
            let cause = &error.message;
            let message =
                format!("The account is made, but its password is not set. {cause} Then ask for a new password.");
            return Err(ApiError::new(error.code, message));
        }
        let password = (!service.manifest().passwordless).then_some(password);
        Ok(AccountReply { account: self.view(&row)?, password })
    }
}
