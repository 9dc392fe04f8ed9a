use lanyard_protocol::{
    ApiError, BackupRequest, ImportRequest, MAX_IMPORT_BYTES, MoveKey, ResetRequest, RestoreRequest, UnlockRequest,
};

use super::wire::{Body, Caller, Reply, ok, ok_with};

/// A file of the largest size, with every character escaped.
const MAX_IMPORT_REQUEST_BYTES: usize = 2 * MAX_IMPORT_BYTES + (1 << 20);

pub(super) async fn unlock(caller: Caller, Body(request): Body<UnlockRequest>) -> Reply {
    caller.daemon.unlock_on_request(request)?;
    ok_with("vault", caller.daemon.vault.status())
}

pub(super) async fn rotate(caller: Caller) -> Reply {
    caller.daemon.require_unlocked().await?;
    ok(caller.daemon.rotate_keys(false)?)
}

pub(super) async fn move_key(caller: Caller, Body(request): Body<MoveKey>) -> Reply {
    caller.daemon.try_unlock_quietly().await;
    ok(caller.daemon.move_key(request)?)
}

pub(super) async fn reset(caller: Caller, Body(request): Body<ResetRequest>) -> Reply {
    if !request.confirm {
        return Err(ApiError::invalid("A reset erases every token. Send {\"confirm\": true} if that is meant.").into());
    }
    ok(caller.daemon.reset_vault().await?)
}

pub(super) async fn backup(Caller { daemon, scope }: Caller, Body(request): Body<BackupRequest>) -> Reply {
    daemon.require_unlocked().await?;
    ok(daemon.backup(scope, &request).await?)
}

pub(super) async fn restore(Caller { daemon, scope }: Caller, Body(request): Body<RestoreRequest>) -> Reply {
    daemon.require_unlocked().await?;
    ok(daemon.restore(scope, &request).await?)
}

pub(super) async fn import(
    Caller { daemon, scope }: Caller,
    Body(request): Body<ImportRequest, MAX_IMPORT_REQUEST_BYTES>,
) -> Reply {
    daemon.require_unlocked().await?;
    ok(daemon.import(scope, request).await?)
}
