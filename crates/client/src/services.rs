//! A method for each route about self-hosted services.

use lanyard_protocol::{
    Account, AccountPatch, AccountReply, ApiResult, Disconnected, NewHostedAccount, Service, ServiceSetup,
};
use serde_json::{Map, Value};

use crate::reply::parse;
use crate::routes::{field, segment};
use crate::{Client, NO_BODY};

fn service_path(service: &str, rest: &str) -> String {
    format!("/api/services/{}{rest}", segment(service))
}

fn account_path(service: &str, account: &str) -> String {
    format!("/api/integrations/{}/accounts/{}", segment(service), segment(account))
}

impl Client {
    pub fn services(&self) -> ApiResult<Vec<Service>> {
        field(self.get("/api/services")?, "services")
    }

    pub fn set_up_service(&self, service: &str, setup: &ServiceSetup) -> ApiResult<Service> {
        field(self.call("PUT", &service_path(service, ""), Some(setup))?, "service")
    }

    pub fn test_service(&self, service: &str) -> ApiResult<()> {
        self.post(&service_path(service, "/test"), &()).map(drop)
    }

    pub fn remove_service(&self, service: &str) -> ApiResult<()> {
        self.call("DELETE", &service_path(service, ""), NO_BODY).map(drop)
    }

    pub fn run_operation(&self, service: &str, name: &str, inputs: &Map<String, Value>) -> ApiResult<Vec<Value>> {
        field(self.post(&service_path(service, &format!("/operations/{}", segment(name))), inputs)?, "rows")
    }

    pub fn hosted_accounts(&self) -> ApiResult<Vec<Account>> {
        field(self.get("/api/hosted-accounts")?, "accounts")
    }

    pub fn create_hosted_account(&self, service: &str, new: &NewHostedAccount) -> ApiResult<AccountReply> {
        parse(self.post(&format!("/api/integrations/{}/accounts", segment(service)), new)?)
    }

    /// `account` is an identifier or an id.
    pub fn hosted_account(&self, service: &str, account: &str) -> ApiResult<Account> {
        field(self.get(&account_path(service, account))?, "account")
    }

    pub fn patch_hosted_account(&self, service: &str, account: &str, patch: &AccountPatch) -> ApiResult<Account> {
        field(self.call("PATCH", &account_path(service, account), Some(patch))?, "account")
    }

    pub fn delete_hosted_account(&self, service: &str, account: &str) -> ApiResult<Disconnected> {
        parse(self.call("DELETE", &account_path(service, account), NO_BODY)?)
    }

    pub fn replace_password(&self, id: &str) -> ApiResult<AccountReply> {
        parse(self.post(&format!("/api/hosted-accounts/{}/password", segment(id)), &())?)
    }

    pub fn forget_hosted_account(&self, id: &str) -> ApiResult<()> {
        self.call("DELETE", &format!("/api/hosted-accounts/{}", segment(id)), NO_BODY).map(drop)
    }
}
