//! The message with which a user asks their administrator for a client id.

use lanyard_protocol::text::one_line;
use lanyard_protocol::{Home, Permission, SignInMethod};
use lanyard_providers::Provider;
use url::Url;

pub(super) fn admin_request(
    home: &Home,
    provider: &Provider,
    method: SignInMethod,
    permissions: &[Permission],
) -> String {
    let manifest = &provider.manifest;
    let (name, redirect_uri) = (&manifest.name, manifest.oauth.redirect_uri.trim());
    let has_secret = manifest.needs_client_secret(method);
    let mut lines = vec![
        format!("Please register an OAuth app at {name}, so that I can connect my account to Lanyard."),
        "Lanyard is a desktop app that keeps my sign-in encrypted on my own computer.\n".into(),
    ];
    let mut pages = manifest.setup.get(&method).into_iter().flatten().filter_map(|step| step.url.as_ref());
    lines.extend(pages.next().map(|page| format!("Where to start: {page}")));
    lines.push(format!(
        "Kind of app: a desktop (native) app, {} client secret",
        if has_secret { "with a" } else { "with no" }
    ));
    if method == SignInMethod::Device {
        lines.push("Sign-in: the device flow, which needs no redirect address".into());
    } else {
        let has_port = Url::parse(redirect_uri).is_ok_and(|url| url.port().is_some() || url.scheme() == "https");
        lines.push(format!("Sign-in: authorization code{}", if manifest.oauth.pkce { " with PKCE" } else { "" }));
        lines.push(format!("Redirect address: {redirect_uri}{}", if has_port { "" } else { " (on any port)" }));
    }
    lines.extend((!permissions.is_empty()).then(|| "Permissions:".into()));
    for Permission { scope, description } in permissions {
        let meaning = description.as_ref().map(|meaning| format!(": {meaning}")).unwrap_or_default();
        lines.push(format!("  - {}", one_line(&format!("{scope}{meaning}"))));
    }

    let file = home.system_providers_folder().join(format!("{}.toml", provider.id));
    let wanted = if has_secret { "client id and secret" } else { "client id" };
    lines.push(format!("\nThen send me the app's {wanted}. To preset the id for everyone on a computer,"));
    lines.push("put it in place of CLIENT-ID in this file, or add that line if the file is there:\n".into());
    lines.push(format!("# {}\n{}", file.display(), manifest.preset_file().trim_end()));
    lines.join("\n")
}
