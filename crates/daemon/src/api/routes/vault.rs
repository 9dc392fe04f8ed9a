use lanyard_protocol::{
    ApiError, BackupRequest, ImportReport, ImportRequest, MAX_IMPORT_BYTES, MirrorChange, MirrorEncryption, MoveKey,
    ResetReport, ResetRequest, RestoreRequest, Rotation, TransferReport, UnlockRequest, VaultStatus,
};

use super::caller::Caller;
use super::route::{Route, page_route, route};
use super::wire::{Body, Reply, ok, ok_with};
use crate::access::Rule::Local;
use crate::admin;
use crate::runtime::blocking;

/// A file of the largest size, with every character escaped.
const MAX_IMPORT_REQUEST_BYTES: usize = 2 * MAX_IMPORT_BYTES + (1 << 20);

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("POST /api/vault/unlock unlockVault", Local, unlock)
            .body::<UnlockRequest>()
            .gives_as::<VaultStatus>("vault"),
        page_route("POST /api/vault/rotate rotateKeys", Local, rotate).gives::<Rotation>(),
        page_route("POST /api/vault/source moveKey", Local, move_key).body::<MoveKey>().gives::<Rotation>(),
        page_route("POST /api/vault/reset resetVault", Local, reset).body::<ResetRequest>().gives::<ResetReport>(),
        page_route("POST /api/mirror/encryption setMirrorEncryption", Local, encrypt_mirror)
            .body::<MirrorEncryption>()
            .gives::<MirrorChange>(),
        route("POST /api/backup backUp", Local, backup).body::<BackupRequest>().gives::<TransferReport>(),
        page_route("GET /api/vault/holdings getHoldings", Local, holdings).gives_as::<Vec<String>>("holdings"),
        page_route("POST /api/restore restore", Local, restore).body::<RestoreRequest>().gives::<TransferReport>(),
        page_route("POST /api/import import", Local, import).body::<ImportRequest>().gives::<ImportReport>(),
    ]
}

async fn unlock(caller: Caller, Body(request): Body<UnlockRequest>) -> Reply {
    caller.app.vault_keys.unlock(request)?;
    ok_with("vault", caller.app.vault.status())
}

async fn rotate(caller: Caller) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok(caller.app.vault_keys.rotate_keys(false)?)
}

async fn move_key(caller: Caller, Body(request): Body<MoveKey>) -> Reply {
    caller.app.vault_keys.try_unlock_quietly().await;
    ok(caller.app.vault_keys.move_key(request)?)
}

async fn reset(caller: Caller, Body(request): Body<ResetRequest>) -> Reply {
    if !request.confirm {
        return Err(ApiError::invalid("A reset erases every token. Send {\"confirm\": true} if that is meant.").into());
    }
    ok(caller.app.vault_keys.reset_vault().await?)
}

async fn encrypt_mirror(Caller { app, .. }: Caller, Body(request): Body<MirrorEncryption>) -> Reply {
    app.vault_keys.require_unlocked().await?;
    ok(app.mirror_keeper.set_encrypted(request.encrypted)?)
}

async fn backup(Caller { app, .. }: Caller, Body(request): Body<BackupRequest>) -> Reply {
    app.vault_keys.require_unlocked().await?;
    ok(admin::backup(&app, &request).await?)
}

async fn holdings(caller: Caller) -> Reply {
    ok_with("holdings", blocking(|| caller.app.vault.holdings())?)
}

async fn restore(Caller { app, .. }: Caller, Body(request): Body<RestoreRequest>) -> Reply {
    app.vault_keys.require_unlocked().await?;
    ok(admin::restore(&app, &request).await?)
}

async fn import(
    Caller { app, access, trail, .. }: Caller,
    Body(request): Body<ImportRequest, MAX_IMPORT_REQUEST_BYTES>,
) -> Reply {
    app.vault_keys.require_unlocked().await?;
    let is_preview = request.dry_run;
    if is_preview {
        trail.leave_out();
    }
    let report = admin::import(&app, access.scope, request).await?;
    if !report.imported && !is_preview {
        trail.fail();
    }
    ok(report)
}
